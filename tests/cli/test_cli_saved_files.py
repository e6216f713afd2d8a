"""Files as people save them give the clean file's answer, at the right positions."""

import os
from pathlib import Path

import pytest
from command_line import names

from pointsto_extractor import limits
from systems import posix_only

SOURCE = '#include "café.h"\n\f\nint /* é */ x;\nint main(void) { /* é */ int *p = PICK; return *p; }\n'
HEADER = "#define PICK \\\n  &x\n"
EXPECTED = [{"name": "x", "kind": "global", "file": "main.c", "line": 3, "column": 13}]
FLAGS = '[{"directory": ".",\n"file": "main.c", "arguments": ["cc", "-DPICK=&x", "-c", "main.c"]}]\n'


@pytest.fixture
def ask(cli):
    for path in Path().iterdir():
        path.unlink()
    return lambda file="main.c", *more: cli("query", f"{file}:4:31", "--json", *more)


def save(files, encoding="utf-8", newline="\n"):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(text.replace("\n", newline).encode(encoding))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
def test_encodings_and_line_ends(ask, encoding, newline):
    save({"main.c": SOURCE, "café.h": HEADER}, encoding, newline)
    assert (ask().json[0]["targets"], ask().err) == (EXPECTED, "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_database_in_another_encoding(ask, encoding):
    save({"main.c": SOURCE, "café.h": "", "compile_commands.json": FLAGS}, encoding, "\r\n")
    assert (ask().json[0]["targets"], ask().err) == (EXPECTED, "")


@pytest.mark.parametrize(
    "text",
    [SOURCE.replace("* é", "* 😀"), SOURCE.replace("* é", "* \u2028"), SOURCE.rstrip(), SOURCE + "\x1a"],
    ids=["emoji", "line separator", "no final newline", "DOS end of file"],
)
def test_unusual_characters(ask, text):
    save({"main.c": text, "café.h": HEADER.rstrip()})
    assert (ask().json[0]["targets"], ask().err) == (EXPECTED, "")


@pytest.mark.parametrize("folder", ["my projé 😀", "100% c:d"])
def test_unusual_paths(ask, folder):
    save({f"{folder}/main.c": SOURCE.replace("\nint /*", "\nstatic int /*"), f"{folder}/café.h": HEADER})
    for _ in ("cold", "cached"):
        assert names(ask(f"{folder}/main.c", "--root", ".").json[0]) == ["x"]


@pytest.mark.parametrize("name", [b"caf\xe9.c", b"caf\xe9/other.c", b"caf\xe9/other.h"])
@posix_only
def test_a_name_that_is_not_utf8_costs_only_its_file(ask, name):
    try:
        save({"main.c": SOURCE, "café.h": HEADER, os.fsdecode(name): "int other;"})
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    outcome = ask()
    assert outcome.json[0]["targets"] == EXPECTED
    assert "its name is not UTF-8" in outcome.err


@posix_only
def test_links_and_their_loops(ask):
    save({"main.c": SOURCE, "café.h": HEADER})
    for link, target in {"again.c": "main.c", "loop": ".", "up": "..", "a.c": "b.c", "b.c": "a.c"}.items():
        Path(link).symlink_to(target)
    assert ask("loop/loop/again.c").json[0]["targets"] == EXPECTED
    assert "no such file" in ask("a.c").refusal


@posix_only
def test_only_regular_files_are_read(ask):
    save(
        {"main.c": SOURCE + '#include "pipe.h"\n#include "folder.h"\n', "café.h": HEADER, "folder.h/note": ""}
    )
    for name in ("pipe.h", "pipe.c", "compile_commands.json"):
        os.mkfifo(name)
    outcome = ask()
    assert outcome.json[0]["targets"] == EXPECTED
    for notice in ("is ignored: not a regular file", 'header "pipe.h"', 'header "folder.h"'):
        assert notice in outcome.err


def test_a_file_past_the_size_limit_costs_only_itself(ask, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1 << 20)
    save({"main.c": SOURCE, "café.h": HEADER, "huge.c": " " * (2 << 20)})
    outcome = ask()
    assert outcome.json[0]["targets"] == EXPECTED
    assert "huge.c: larger than the limit of 1 MB" in outcome.err


def test_a_binary_file_costs_only_itself(ask):
    save({"main.c": SOURCE, "café.h": HEADER})
    Path("object.c").write_bytes(bytes(range(256)) * 40)
    assert ask().json[0]["targets"] == EXPECTED


def test_numbers_of_any_size_can_be_cached(ask):
    huge = "void f(long); void g(long *s) { f(1 << 63 << 9); f(M * 4); s[-M]; s + M; char a[M][M]; }"
    save({"main.c": SOURCE + huge, "café.h": HEADER + "#define M 0xffffffffffffffff"})
    assert ask().json == ask().json


def test_at_the_memory_limit_a_command_says_so(cli):
    outcome = cli("stats", "--memory-limit", "1")
    assert "the project does not fit in the memory limit of 1 MiB" in outcome.err
