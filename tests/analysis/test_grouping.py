"""Only the programs that are asked about are linked, and their answers are those of the whole folder."""

import pytest
from projects import FILES, answers, opened, targets, write

from pointsto_server.analysis import Settings, Workspace

OTHER = '#include "../types.h"\nint main(void) { int own; node *tested = push(0, &own); }\n'


@pytest.fixture
def folder(tmp_path):
    return write(
        tmp_path.resolve(), FILES | {"tests/one.c": OTHER, "alone.c": "int main(void) { int *lone; }"}
    )


def scoped(folder, *folders):
    opened(folder, use_cache=True)
    workspace = Workspace(str(folder), Settings())
    workspace.scope = tuple(str(folder / each) for each in folders)
    return workspace


def linked(workspace):
    return sorted(name.removeprefix(f"{workspace.root}/") for name in workspace.run().programs)


@pytest.mark.parametrize(
    ("wanted", "programs"),
    [("main.c", ["main.c"]), ("list.c", ["main.c", "tests/one.c"]), ("types.h", ["main.c", "tests/one.c"])],
)
def test_a_file_brings_in_the_programs_that_hold_it(folder, wanted, programs):
    workspace = scoped(folder)
    workspace.want(str(folder / wanted))
    assert linked(workspace) == programs
    own = [
        {
            key: value
            for key, value in answers(each).items()
            if key[0].path.endswith(wanted.replace("types.h", "list.c"))
        }
        for each in (workspace, opened(folder))
    ]
    assert own[0] == own[1] != {}
    assert workspace.indexer.modules[str(folder / "alone.c")].unit.routines == []


def test_a_folder_brings_in_the_programs_of_its_files(folder):
    assert linked(scoped(folder, "tests")) == ["tests/one.c"]


def test_a_program_is_linked_when_its_file_is_opened_and_then_stays(folder):
    workspace = scoped(folder)
    assert linked(workspace) == []
    assert workspace.status().state == "complete"
    workspace.set_buffer(str(folder / "tests/one.c"), OTHER)
    assert len(targets(workspace.run(), "tested")) == 1
    workspace.set_buffer(str(folder / "tests/one.c"), None)
    workspace.set_buffer(str(folder / "main.c"), FILES["main.c"])
    assert linked(workspace) == ["main.c", "tests/one.c"]
