import asyncio
import os
import select
import signal
import subprocess
import sys

import pytest
from lsp_editor import PATIENCE_SECONDS, Editor
from pygls.exceptions import JsonRpcInvalidParams

# Enough files for the server to start its worker processes.
FILES = {f"f{n}.c": f"int x{n}, *p{n} = &x{n};\n" * 200 for n in range(40)}

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="waits on process descriptors")


def children(pid: int) -> list[int]:
    listed = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, text=True)
    return [int(child) for child in listed.stdout.split()]


async def exit_status(editor: Editor) -> int:
    return await asyncio.wait_for(editor.process.wait(), PATIENCE_SECONDS)


async def test_shutdown_then_exit_is_clean(editor: Editor) -> None:
    await editor.start(FILES)
    editor.open("f0.c", "int y, *q = &y;")
    await editor.client.shutdown_session()
    assert await exit_status(editor) == 0


async def test_exit_without_shutdown_is_an_error(editor: Editor) -> None:
    await editor.start()
    editor.client.exit(None)
    assert await exit_status(editor) == 1


@linux_only
@pytest.mark.parametrize("ending", ["pipe", "SIGTERM", "SIGKILL"])
async def test_no_process_outlives_the_editor(editor: Editor, ending: str) -> None:
    await editor.start(FILES)
    # A process's descriptor becomes readable when the process ends.
    running = [os.pidfd_open(pid) for pid in [editor.process.pid, *children(editor.process.pid)]]
    if ending == "pipe":
        editor.process.stdin.close()
    else:
        editor.process.send_signal(signal.Signals[ending])
    for process in running:
        ended, _, _ = await asyncio.to_thread(select.select, [process], [], [], PATIENCE_SECONDS)
        os.close(process)
        assert ended
    await exit_status(editor)


async def test_a_malformed_request_gets_an_error_and_the_server_goes_on(editor: Editor) -> None:
    await editor.start({"a.c": "int x, *p = &x;"})
    with pytest.raises(JsonRpcInvalidParams):
        await editor.request("pointsto/targets", {"position": "here"})
    with pytest.raises(JsonRpcInvalidParams):
        await editor.execute("pointsto.graph", {"uri": 3})
    assert await editor.targets("a.c", "*^p") == {"x"}
