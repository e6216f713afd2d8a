-- Runs the lines that the docs give, waits until the server is done, and prints the hover at the cursor.

local PATIENCE_MS = 60000
local state

vim.lsp.handlers["pointsto/status"] = function(_, status)
  state = status.state
end
assert(loadstring(vim.env.DOCUMENTED_SETUP))()
vim.wait(PATIENCE_MS, function()
  return state == "complete"
end)

local position = vim.lsp.util.make_position_params(0, "utf-16")
local replies = vim.lsp.buf_request_sync(0, "textDocument/hover", position, PATIENCE_MS)
io.stdout:write(replies[vim.g.pointsto].result.contents.value)
