-- Attaches the server to the open buffer, waits until it is done, and prints the hover at the cursor.

local PATIENCE_MS = 60000
local state

local client = vim.lsp.start_client({
  name = "pointsto",
  cmd = { vim.env.POINTSTO, "serve" },
  root_dir = vim.fn.getcwd(),
  handlers = {
    ["pointsto/status"] = function(_, status)
      state = status.state
    end,
  },
})
vim.lsp.buf_attach_client(0, client)
vim.wait(PATIENCE_MS, function()
  return state == "complete"
end)

local position = vim.lsp.util.make_position_params(0, "utf-16")
local replies = vim.lsp.buf_request_sync(0, "textDocument/hover", position, PATIENCE_MS)
io.stdout:write(replies[client].result.contents.value)
