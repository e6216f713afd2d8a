import pytest
from preprocessing import Folder, messages, texts
from preprocessor_fuzzing import check_soup

from pointsto_extractor import limits
from pointsto_extractor.preprocessor import Options, Toolchain
from pointsto_extractor.sources import SourceError


def spans(tmp_path, source):
    (chunk,) = Folder(tmp_path).run(source).chunks
    return [
        (text, source[start:end])
        for text, start, end in zip(chunk.texts, chunk.starts, chunk.ends, strict=True)
    ]


def test_arguments_keep_their_spans_and_bodies_take_the_outermost_invocation(tmp_path):
    source = "#define N 0\n#define g(x) *x\n#define f(x, y) g(x) #y x##y y\na /* 😀 */ f( p, N ) b"
    call = "f( p, N )"
    assert spans(tmp_path, source) == [
        ("a", "a"), ("*", call), ("p", "p"), ('"N"', call), ("pN", call), ("0", call), ("b", "b"),
    ]  # fmt: skip


def test_an_invocation_reaches_to_the_last_parenthesis_it_took(tmp_path):
    assert spans(tmp_path, "#define f(x) -x\n#define g f\ng (a)") == [("-", "g (a)"), ("a", "a")]


def test_spans_across_splices(tmp_path):
    assert spans(tmp_path, "a\\\nb \\\nc\\\n<:") == [("ab", "a\\\nb"), ("c", "c"), ("[", "<:")]


def test_only_includes_end_chunks(tmp_path):
    files = {"system/s.h": "s", "empty.h": ""}
    folder = Folder(tmp_path, files, Toolchain((str(tmp_path / "system"),)))
    result = folder.run('a\n#if 1\nb\n#endif\n#include <s.h>\n#include "empty.h"\nc\n#embed "x"\n')
    assert [(chunk.path, chunk.system, chunk.texts) for chunk in result.chunks] == [
        (folder.path("main.c"), False, ["a", "b"]),
        (folder.path("system/s.h"), True, ["s"]),
        (folder.path("main.c"), False, ["c", "0"]),
    ]


def test_inactive_regions_are_those_never_taken(tmp_path):
    header = "#ifdef A\na\n#else\nb\n#endif\n#if 0\nnever\n#endif\n"
    folder = Folder(tmp_path, {"twice.h": header, "guarded.h": "#ifndef G\n#define G\ng\n#endif\n"})
    includes = '#include "twice.h"\n#include "guarded.h"\n'
    result = folder.run(f"{includes}#define A\n{includes}#if 0\nx\n#elif 1\ny\n#else\nz\n#endif\n")
    skipped = {
        path: [folder.sources.read(path)[start:end] for start, end in regions]
        for path, regions in result.inactive.items()
    }
    assert skipped == {folder.path("twice.h"): ["never\n"], folder.path("main.c"): ["x\n", "z\n"]}


def test_fallback_folders_come_last_and_nearest_first(tmp_path):
    files = {"system/s.h": "system", "far/s.h": "hidden", "far/x.h": "far", "lib/inc/x.h": "near"}
    folder = Folder(tmp_path, files | {"lib/a.h": "#include <x.h>"}, Toolchain((str(tmp_path / "system"),)))
    options = Options(fallback_paths=(folder.path("far"), folder.path("lib/inc")))
    assert folder.expand('#include "s.h"\n#include "lib/a.h"\n#include "x.h"', options) == "system near far"


@pytest.mark.parametrize(
    ("source", "tokens", "message"),
    [
        ('a\n#include "no.h"\nb', "a b", 'cannot find header "no.h"'),
        ("#include\nb", "b", '#include needs "FILE" or <FILE>'),
        ("#error don't\nb", "b", "#error don't"),
        ("#if 1\nb", "b", "unterminated #if"),
        ("#else\nb", "b", "#else without #if"),
        ("#if 1 +\na\n#else\nb\n#endif", "b", "unexpected end of line in #if"),
        ("#if 1 / 0\n#endif\nb", "b", "division by zero in #if"),
        ("b /* a\n#error\n", "b", "unterminated comment"),
        ("#define f(a\nf", "f", "malformed parameter list of macro f"),
        ("#define f(a) 1\nf(2, 3) f(4)", "f ( 2 , 3 ) 1", "macro f takes 1 argument, not 2"),
        ("#define f(a) 1\n{ f(2; } f(4)", "{ f ( 2 ; } 1", "unterminated call of macro f"),
        ("#define f(a) 1\nf(2\n#if 1\nf(4)\n#endif", "f ( 2 1", "unterminated call of macro f"),
        ("#define c(a, b) a##b\nc(+, x)", "+ x", "pasting + and x does not give one token"),
        ("#inclde <x>\nb", "b", "unknown directive #inclde"),
    ],
)
def test_a_problem_costs_only_its_own_place(tmp_path, source, tokens, message):
    result = Folder(tmp_path).run(source)
    assert (" ".join(texts(result)), messages(result)) == (tokens, [message])


def test_only_an_unreadable_main_file_raises(tmp_path):
    folder = Folder(tmp_path)
    with pytest.raises(SourceError, match=r"none\.c"):
        folder.preprocessor.run(folder.path("none.c"), Options())


def doubling(levels):
    return "#define m0 x\n" + "".join(f"#define m{n + 1} m{n} m{n}\n" for n in range(levels))


@pytest.mark.parametrize(
    "source",
    [
        doubling(60) + "m60",
        "#define d(x) x x\n" + "d(" * 60 + "1" + ")" * 60,
        "#define c(x) x##x\n#define d(x) c(x)\n" + "d(" * 60 + "a" + ")" * 60,
        "#define s(x) #x\n#define d(x) s(x)\n" + "d(" * 60 + "a" + ")" * 60,
        "#define f(x) x\n" + "f(" * 300 + "1" + ")" * 300,
        "#if " + "(" * 5000 + "1" + ")" * 5000 + "\n#endif",
        '#include "main.c"\n#include "main.c"',
    ],
    ids=["bodies", "arguments", "pastes", "strings", "calls", "condition", "includes"],
)
def test_past_a_limit_the_rest_still_works(tmp_path, source):
    result = Folder(tmp_path).run(source + "\n#define LAST done\nLAST")
    assert "limit" in messages(result)[0]
    assert texts(result)[-1] == "done"


def test_repeating_a_huge_macro_meets_the_limit_of_the_unit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_EXPANSION_TOKENS", 10_000)
    monkeypatch.setattr(limits, "MAX_UNIT_EXPANSION_TOKENS", 50_000)
    result = Folder(tmp_path).run(doubling(10) + "m10 " * 1000 + "end")
    assert messages(result) == ["macros expand past the limit of 50,000 tokens a file; no more are expanded"]
    assert texts(result)[-2:] == ["m10", "end"]


@pytest.mark.parametrize("calls", ["f(1, " * 1000, "f(1, " * 1000 + ")" * 1000], ids=["open", "closed"])
def test_reading_failed_calls_again_counts_towards_the_limit(tmp_path, monkeypatch, calls):
    monkeypatch.setattr(limits, "MAX_UNIT_EXPANSION_TOKENS", 50_000)
    result = Folder(tmp_path).run(f"#define f(x) x\n{calls} end")
    assert "limit" in messages(result)[-1]
    assert texts(result)[-1] == "end"


def test_headers_that_double_meet_the_limit_on_inclusions(tmp_path):
    files = {f"h{n}.h": f'#include "h{n + 1}.h"\n' * 2 for n in range(40)} | {"h40.h": "x"}
    result = Folder(tmp_path, files).run('#include "h0.h"\nend')
    assert "#includes in one file" in messages(result)[0]
    assert texts(result)[-1] == "end"


def test_long_chains_are_ordinary_input(tmp_path):
    source = "#define m0 x\n" + "".join(f"#define m{n + 1} m{n}\n" for n in range(2000))
    source += "#if 0\n" + "#elif 0\n" * 2000 + "#elif " + "0 || " * 2000 + "1\n"
    source += "#if 1\n" * 2000 + "m2000\n" + "#endif\n" * 2001
    result = Folder(tmp_path).run(source)
    assert (texts(result), result.problems) == (["x"], [])


def test_random_text_gives_tokens_within_the_file(tmp_path):
    folder = Folder(tmp_path)
    for seed in range(1000):
        check_soup(folder, seed)
