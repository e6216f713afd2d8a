from collections.abc import AsyncIterator, Callable
from pathlib import Path

import pytest
from lsp_editor import Editor


@pytest.fixture
async def new_editor(tmp_path: Path) -> AsyncIterator[Callable[[], Editor]]:
    """Makes editors on one folder, each with a server and a cache of its own."""
    root = tmp_path.resolve() / "project"
    root.mkdir()
    editors: list[Editor] = []

    def make() -> Editor:
        editors.append(Editor(root, tmp_path / f"cache-{len(editors)}"))
        return editors[-1]

    yield make
    for editor in editors:
        await editor.stop()
    # The server reports its own failures in the log, and carries on.
    logged = [entry.message for editor in editors for entry in editor.client.log_messages]
    assert [message for message in logged if "Traceback" in message] == []


@pytest.fixture
def editor(new_editor: Callable[[], Editor]) -> Editor:
    return new_editor()
