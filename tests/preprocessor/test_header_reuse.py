import random

from preprocessing import Folder, messages, texts

from pointsto_extractor import limits
from pointsto_extractor.preprocessor import Options

INCLUDE = '#include "a.h"\n'


def test_a_header_is_reused_with_its_macros_and_problems(tmp_path):
    folder = Folder(
        tmp_path, {"a.h": '#include "b.h"\n#undef GONE\nint a;\n#error e', "b.h": "#define B 1\nb"}
    )
    first = folder.run(INCLUDE)
    second = folder.run("#define GONE 0\n#define OTHER\n" + INCLUDE + "B GONE", Options(defines=("MORE",)))
    assert second.chunks[:2] == first.chunks
    assert second.chunks[2].texts == ["1", "GONE"]
    assert messages(second) == ["#error e"]
    assert set(second.files) == {folder.path(name) for name in ("main.c", "a.h", "b.h")}


def test_a_macro_consulted_in_any_way_makes_a_difference(tmp_path):
    header = "#define cat(a, b) a##b\n#define body B\nA body cat(C, 1)\n#if defined D\nd\n#endif\n"
    folder = Folder(tmp_path, {"a.h": '#include "b.h"', "b.h": header})
    assert folder.expand(INCLUDE) == "A B C1"
    for define, expected in [("A", "1 B C1"), ("B", "A 1 C1"), ("C1", "A B 1"), ("D", "A B C1 d")]:
        assert folder.expand(INCLUDE, Options(defines=(define,))) == expected


def test_the_unaffected_chunks_of_a_header_are_shared(tmp_path):
    folder = Folder(tmp_path, {"a.h": 'same\n#include "b.h"\nX', "b.h": ""})
    first, second = folder.run(INCLUDE), folder.run("#define X 1\n" + INCLUDE)
    assert first.chunks[0] is second.chunks[0]
    assert second.chunks[1].texts == ["1"]


def test_overlays_and_changes_on_disk_reach_nested_headers(tmp_path):
    folder = Folder(tmp_path, {"a.h": '#include "b.h"\nB', "b.h": "#define B disk"})
    assert folder.expand(INCLUDE) == "disk"
    folder.sources.set_overlay(folder.path("b.h"), "#define B unsaved\r\n")
    assert folder.expand(INCLUDE) == "unsaved"
    folder.sources.set_overlay(folder.path("b.h"), None)
    assert folder.expand(INCLUDE) == "disk"
    folder.write("b.h", "#define B saved")
    assert folder.expand(INCLUDE) == "saved"


def test_creating_and_deleting_headers(tmp_path):
    folder = Folder(tmp_path, {"a.h": '#include "b.h"', "far/b.h": "far", "other/b.h": "other"})
    options = Options(include_paths=(folder.path("far"),))
    folder.run(INCLUDE, options)
    assert folder.run(INCLUDE, options).absent == {folder.path("b.h")}
    assert folder.expand(INCLUDE, Options(include_paths=(folder.path("other"),))) == "other"
    folder.write("b.h", "near")
    assert folder.expand(INCLUDE, options) == "near"
    (tmp_path / "b.h").unlink()
    folder.sources.invalidate(folder.path("b.h"))
    assert folder.expand(INCLUDE, options) == "far"


def test_once_and_the_counter_survive_replay(tmp_path):
    folder = Folder(tmp_path, {"a.h": "#pragma once\n__COUNTER__"})
    (tmp_path / "link.h").symlink_to("a.h")
    for _ in range(2):
        assert folder.expand(INCLUDE + '#include "link.h"\n__COUNTER__') == "0 1"
        assert folder.expand("__COUNTER__\n" + INCLUDE + INCLUDE) == "0 1"


def test_the_cache_forgets_when_it_is_full(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_HEADER_CACHE_ENTRIES", 300)
    folder = Folder(tmp_path, {"a.h": "a " * 100, "b.h": "b " * 100})
    first = folder.run(INCLUDE).chunks[0]
    assert folder.run(INCLUDE).chunks[0] is first
    folder.run('#include "b.h"')
    again = folder.run(INCLUDE).chunks[0]
    assert again is not first
    assert again.texts == first.texts


def random_file(rng, first_header):
    lines = []
    for _ in range(rng.randrange(8)):
        a, b = rng.choices("ABCD", k=2)
        choices = [
            f"#define {a} {b} 1",
            f"#define {a}",
            f"#undef {a}",
            f"{a} {b}",
            "#pragma once",
            "__COUNTER__",
        ]
        choices += [f'#pragma push_macro("{a}")', f'#pragma pop_macro("{a}")']
        choices += [f'#include "h{n}.h"' for n in range(first_header, 5)] * 2
        line = rng.choice(choices)
        lines.append(f"#ifndef {b}\n{line}\n#endif" if rng.random() < 0.3 else line)
    return "\n".join(lines)


def test_reuse_never_changes_a_result(tmp_path):
    rng = random.Random(1)
    warm = Folder(tmp_path)
    for _ in range(600):
        number = rng.randrange(20)
        if number < 5:
            warm.write(f"h{number}.h", random_file(rng, number + 1))
        source = random_file(rng, 0) + "\nA B C D"
        got, expected = warm.run(source), Folder(tmp_path).run(source)
        assert texts(got) == texts(expected)
        for field in ("problems", "files", "absent", "inactive"):
            assert getattr(got, field) == getattr(expected, field)
