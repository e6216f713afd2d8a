import asyncio

import psutil
import pytest
from lsp_editor import PATIENCE_SECONDS, Editor
from lsp_processes import activity, has_ended, linux_only, workers
from pygls.exceptions import JsonRpcInvalidParams

from pointsto_server.analysis.upkeep.workers import worker_count

# Enough files for the server to start its worker processes.
FILES = {f"f{n}.c": f"static int x{n}, *p{n} = &x{n};\n" * 200 for n in range(40)}


async def exit_status(editor: Editor) -> int:
    return await asyncio.wait_for(editor.process.wait(), PATIENCE_SECONDS)


async def busy_workers(editor: Editor) -> list[psutil.Process]:
    """Workers last only while files are being indexed, so this keeps changing them all until it sees one."""
    while not (found := workers(editor.process.pid)):
        if editor.statuses and editor.statuses[-1]["state"] == "complete":
            editor.configure(defines=[f"ROUND={len(editor.statuses)}"])
        await asyncio.sleep(0.01)
    return found


async def test_shutdown_then_exit_is_clean(editor: Editor) -> None:
    await editor.start(FILES)
    editor.open("f0.c", "int y, *q = &y;")
    await editor.client.shutdown_session()
    assert await exit_status(editor) == 0


async def test_exit_without_shutdown_is_an_error(editor: Editor) -> None:
    await editor.start()
    editor.client.exit(None)
    assert await exit_status(editor) == 1


@pytest.mark.skipif(worker_count() == 1, reason="on one core the server starts no workers")
@pytest.mark.parametrize("ending", ["pipe", "terminate", "kill"])
async def test_no_process_outlives_the_editor(editor: Editor, ending: str) -> None:
    await editor.launch(FILES)
    running = await asyncio.wait_for(busy_workers(editor), PATIENCE_SECONDS)
    running += psutil.Process(editor.process.pid).children(recursive=True)
    if ending == "pipe":
        editor.process.stdin.close()
    else:
        getattr(editor.process, ending)()
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not all(map(has_ended, running)):
            await asyncio.sleep(0.01)
    await exit_status(editor)


@linux_only
async def test_an_idle_server_uses_no_processor(editor: Editor) -> None:
    await editor.start(FILES)
    editor.open("f0.c")
    editor.replace("f0.c", "&x0", "0")
    await editor.hover("f0.c", "*^p0")

    # A slow machine only delays this. A thread that spins or polls keeps it from ever ending.
    async def fall_asleep() -> None:
        before = None
        while (now := activity(editor.process.pid)) is None or now != before:
            before = now
            await asyncio.sleep(1.5)

    await asyncio.wait_for(fall_asleep(), PATIENCE_SECONDS)
    assert await editor.targets("f0.c", "*^p0") == {"x0"}


async def test_a_malformed_request_gets_an_error_and_the_server_goes_on(editor: Editor) -> None:
    await editor.start({"a.c": "static int x, *p = &x;"})
    with pytest.raises(JsonRpcInvalidParams):
        await editor.request("pointsto/targets", {"position": "here"})
    with pytest.raises(JsonRpcInvalidParams):
        await editor.execute("pointsto.graph", {"uri": 3})
    assert await editor.targets("a.c", "*^p") == {"x"}
