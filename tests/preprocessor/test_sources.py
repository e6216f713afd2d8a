import os
import random

import pytest

from pointsto_extractor import limits
from pointsto_extractor.sources import LineTable, SourceError, Sources, decode, normalise_path

TEXT = "/* café */\nint *p;\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_files_as_people_save_them(tmp_path, encoding, newline):
    path = tmp_path / "naïve file.c"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert Sources().read(str(path)) == TEXT


def test_bytes_that_are_not_utf8():
    assert decode(b"\x93a\x94") == "“a”"
    assert decode("é😀".encode() + b"\xff") == "é😀\ufffd"
    assert decode(b"\x81a") == "\x81a"


def test_disk_is_read_again_only_when_invalidated(tmp_path):
    file, sources = tmp_path / "a.c", Sources()
    path = str(file)
    assert (sources.exists(path), sources.digest(path)) == (False, "")
    file.write_text("one")
    assert not sources.exists(path)
    sources.invalidate(path)
    saved = sources.digest(path)
    sources.set_overlay(path, "two\r\n")
    assert sources.read(path) == "two\n"
    assert sources.digest(path) not in ("", saved)
    sources.set_overlay(path, None)
    assert (sources.exists(path), sources.read(path), sources.digest(path)) == (True, "one", saved)


@pytest.mark.skipif(os.name == "nt", reason="needs pipes and links")
def test_unreadable_files_name_the_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    os.mkfifo(tmp_path / "pipe.c")
    (tmp_path / "big.c").write_text("x" * 11)
    (tmp_path / "loop.c").symlink_to("loop.c")
    causes = {
        "pipe.c": "regular",
        ".": "regular",
        "big.c": "limit",
        "loop.c": "links",
        "a\0": "valid file name",
    }
    for name, cause in causes.items():
        with pytest.raises(SourceError, match=cause):
            Sources().read(normalise_path(f"{tmp_path}/{name}"))


@pytest.mark.parametrize("padding", [0, 3_000_000])
def test_lines_split_on_line_feeds_only(padding):
    table = LineTable("a\f😀\u2028b\n\ncd" + " " * padding + "\nlast")
    assert [table.position(offset) for offset in (0, 5, 6, 8)] == [(0, 0), (0, 5), (1, 0), (2, 1)]
    assert [table.offset(*position) for position in [(2, 1), (0, 99), (99, 0)]] == [8, 5, 14 + padding]
    assert [table.line_text(line) for line in (0, 1, 3, 4)] == ["a\f😀\u2028b", "", "last", ""]


def test_a_table_made_from_an_earlier_one_is_right(monkeypatch):
    monkeypatch.setattr("pointsto_extractor.sources._BLOCK", 4)
    rng, text, table = random.Random(1), "", None
    for _ in range(500):
        start = rng.randint(0, len(text))
        text = (
            text[:start] + "".join(rng.choices("ab\n", k=rng.randrange(9))) + text[start + rng.randrange(9) :]
        )
        table, offsets = LineTable(text, table), range(len(text) + 1)
        assert [table.line_text(line) for line in range(len(table))] == text.split("\n")
        assert [table.line_at(at) for at in offsets] == [text.count("\n", 0, at) for at in offsets]
