"""However code is dropped, the answers that it can reach have a caveat, and no others."""

import json
import os
import sys

import pytest
from projects import answers, opened, write

from fixture import Analysed
from pointsto_extractor import limits
from pointsto_server import analysis
from pointsto_server.analysis.upkeep import indexer, scheduler, workers

MAIN = """\
int x, y, *shared = &x;
static int own, *hidden = &own;
int main(void) {
    int local, *mine = &local, *other = &y;
    return */*?a*/shared + */*?b*/other + */*?hidden*/hidden + */*?mine*/mine;
}
"""
WRITER = "extern int y, *shared;\nvoid set(void) { shared = &y; }\n"
BINARY = "\x7fELF\2\1\1\0\0\0"
DECLARED = "extern int y, *shared;\n"
DOUBLING = "#define M0 PUT;\n" + "".join(f"#define M{n + 1} M{n} M{n}\n" for n in range(12))


def assert_only_shared_is_reached(analysed, *expected):
    caveat = analysed.answer("a").caveat
    assert all(each in caveat for each in expected) and str(analysed.folder) not in caveat
    assert analysed.alias() == "unknown"
    assert [analysed.answer(each).caveat for each in ("b", "hidden", "mine")] == ["", "", ""]
    assert analysed.alias("hidden", "mine") == "no"


def reached(analysed):
    return {marker for marker in analysed.markers if analysed.answer(marker).caveat}


def in_function(text, macros=""):
    return f"{DECLARED}{macros}void set(void) {{\n{text}\n}}\n"


@pytest.mark.parametrize(
    ("files", "limit", "cause"),
    [
        ({"set.c": "/* open\n" + WRITER}, {}, "unterminated comment"),
        ({"set.c": "#ifdef OFF\n" + WRITER}, {}, "unterminated #ifdef"),
        ({"set.c": f"#if 1\n#else\n#else\n{WRITER}#endif\n"}, {}, "#else after #else"),
        ({"set.c": f"#if NEWER(1)\n{WRITER}#endif\n"}, {}, "#if calls `NEWER`"),
        ({"set.c": f"#if 0\n#elif 1 / 0\n{WRITER}#endif\n"}, {}, "division by zero"),
        ({"set.c": f"#ifdef\n{WRITER}#endif\n"}, {}, "needs a macro name"),
        ({"set.c": f"#if {'(' * 200}1{')' * 200}\n{WRITER}#endif\n"}, {}, "#if nests deeper"),
        ({"set.c": '#if 1 +\n#include "set.inc"\n#endif\n', "set.inc": WRITER}, {}, "in #if"),
        ({"set.c": in_function("SET(y;", "#define SET(to) shared = &to\n")}, {}, "unterminated call"),
        ({"set.c": in_function("SET(y, 1);", "#define SET(to) shared = &to\n")}, {}, "takes 1 argument"),
        ({"set.c": in_function("SET(red, 1);", "#define SET(s) sha##s = &y\n")}, {}, "takes 1 argument"),
        ({"set.c": in_function("SET(y);", "#define SET(to shared = &to\n")}, {}, "malformed parameter"),
        ({"set.c": in_function("#do shared = &y")}, {}, "unknown directive"),
        (
            {"set.c": in_function("M12", DOUBLING + "#define PUT shared = &y\n")},
            {"MAX_EXPANSION_TOKENS": 1000},
            "a macro expands past",
        ),
        (
            {"set.c": in_function("M12\n#define SET shared = &y\nSET;", DOUBLING)},
            {"MAX_UNIT_EXPANSION_TOKENS": 1000},
            "tokens a file",
        ),
        (
            {"set.c": in_function("I(I(I(I(I(SET)))));", "#define I(a) a\n#define SET shared = &y\n")},
            {"MAX_MACRO_NESTING": 3},
            "macro calls nest",
        ),
        (
            {"set.c": '#include "a.h"\n', "a.h": '#include "b.h"\n', "b.h": WRITER},
            {"MAX_INCLUDE_DEPTH": 2},
            "#include nests",
        ),
        (
            {
                "set.c": '#include "a.h"\n#include "b.h"\n',
                "a.h": "",
                "b.h": '#include "c.h"\n',
                "c.h": WRITER,
            },
            {"MAX_INCLUSIONS": 1},
            "#includes in one file",
        ),
        ({"set.c": '#include "a.h"\n', "a.h": WRITER * 50}, {"MAX_FILE_BYTES": 1000}, "a.h: larger than"),
        ({"set.c": '#include "a.h"\n', "a.h": BINARY}, {}, "a.h: it is not text"),
        ({"set.c": WRITER * 50}, {"MAX_FILE_BYTES": 1000}, "set.c: larger than"),
        ({"set.c": BINARY}, {}, "set.c: it is not text"),
        ({"set.cpp": WRITER * 50}, {"MAX_FILE_BYTES": 1000}, "set.cpp: larger than"),
        ({"set.c": in_function("shared = = &y;")}, {}, "set.c:3"),
        ({"set.c": "void set(void) ) { extern int y, *shared; shared = &y; }\n"}, {}, "set.c:1"),
    ],
)
def test_each_way_of_dropping_text(analyse, monkeypatch, files, limit, cause):
    for name, value in limit.items():
        monkeypatch.setattr(limits, name, value)
    assert_only_shared_is_reached(analyse({"main.c": MAIN, **files}), cause)


@pytest.mark.skipif(os.name == "nt", reason="needs links and pipes")
@pytest.mark.parametrize("kind", ["dangling", "loop", "pipe"])
def test_a_name_that_leads_to_no_file(tmp_path, kind):
    path = tmp_path / "set.c"
    os.mkfifo(path) if kind == "pipe" else path.symlink_to("set.c" if kind == "loop" else "gone")
    assert_only_shared_is_reached(Analysed(tmp_path, MAIN), "cannot read set.c")


def test_a_folder_that_cannot_be_listed(analyse, monkeypatch):
    scandir = os.scandir

    def refuse(path):
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refuse)
    assert_only_shared_is_reached(analyse({"main.c": MAIN, "locked/set.c": WRITER}), "cannot list locked")


def test_a_listed_file_that_is_absent_until_it_is_made(analyse):
    database = json.dumps([{"file": name, "command": f"cc -c {name}"} for name in ("main.c", "set.c")])
    analysed = analyse({"main.c": MAIN, "compile_commands.json": database})
    assert_only_shared_is_reached(analysed, "cannot find set.c")
    write(analysed.folder, {"set.c": WRITER})
    analysed.workspace.file_changed(str(analysed.folder / "set.c"))
    analysed.workspace.run()
    assert (reached(analysed), analysed.alias()) == (set(), "may")


@pytest.fixture
def fatal(monkeypatch):
    """A worker dies on any file whose name has `fatal` in it."""
    script = (
        "import os; from pointsto_extractor import worker; reply = worker._reply\n"
        "worker._reply = lambda e, job: os._exit(1) if 'fatal' in job.label else reply(e, job)\n"
        "worker.main()"
    )
    monkeypatch.setattr(workers, "_COMMAND", [sys.executable, "-c", script])
    monkeypatch.setattr(indexer, "_LEAST_FOR_WORKERS", 0)
    monkeypatch.setattr(scheduler, "worker_count", lambda: 2)


def test_a_file_that_kills_its_worker_is_known_by_its_words(analyse, fatal):
    files = {
        "main.c": MAIN + "int *unnamed = &x; int *get(void) { return /*?unnamed*/unnamed; }\n",
        "fatal.c": '#include "set.h"\nvoid set(void) { SET; }\n',
        "set.h": DECLARED + "#define SET shared = &y\n",
    }
    analysed = analyse(files)
    assert_only_shared_is_reached(analysed, "fatal.c: the process that extracts it keeps stopping")
    assert reached(analysed) == {"a"}


def test_an_unread_main_reaches_the_library_and_no_other_main(analyse, fatal):
    main = "int *pass(int *); static int x;\nint main(void) { return *%spass(&x); }\n"
    files = {
        "a.c": main % "/*?main*/",
        "fatal.c": main % "",
        "lib.c": "int *pass(int *p) { return /*?lib*/p; }",
    }
    assert reached(analyse(files)) == {"lib"}


def test_a_file_that_does_not_fit_in_memory(analyse, monkeypatch):
    extract = indexer.Indexer._open

    def exhaust(self, job):
        if job.label == "set.c":
            raise MemoryError
        return extract(self, job)

    monkeypatch.setattr(indexer.Indexer, "_open", exhaust)
    analysed = analyse({"main.c": MAIN, "set.c": "/*?wanted*/" + WRITER})
    assert "set.c: the file does not fit" in analysed.answer("a").caveat
    assert (analysed.alias(), analysed.answer("hidden").caveat) == ("unknown", "")


def test_an_unreadable_file_concerns_the_programs_that_it_could_be_in(analyse):
    main = "int x, *p = &x; void lacking(void);\nint main(void) { %s return */*?%s*/p; }\n"
    files = {
        "near/main.c": main % ("", "near"),
        "near/set.c": BINARY,
        "whole/main.c": main % ("", "whole"),
        "partial/main.c": main % ("lacking();", "partial"),
    }
    assert reached(analyse(files)) == {"near", "partial"}


def test_an_unreadable_header_sees_earlier_statics(analyse):
    source = """static int x, *before = &x;
        #include "binary.h"
        static int *after = &x;
        int main(void) { int *mine = &x; return */*?before*/before + */*?after*/after + */*?mine*/mine; }"""
    assert reached(analyse({"main.c": source, "binary.h": BINARY})) == {"before"}


def test_a_plain_missing_header_has_no_caveat(analyse):
    assert reached(analyse('#include "absent.h"\n' + MAIN)) == set()


def unread(text):
    return f"\n#if NEWER(1)\n{text}\n#endif\n"


ELEVEN = ", ".join(f"int *p{n}" for n in range(11))
# In each, the marker `yes` is reached and `no` is not.
FLOWS = {
    "load": (
        "int *cell = &x, **pp;",
        unread("pp = 0;") + "int *got = *pp; /*?yes*/got; /*?no*/cell;",
    ),
    "load on demand": ("struct s { int *m; } *s, t;", unread("s = 0;") + "s->/*?yes*/m; t./*?no*/m;"),
    "reachable": (
        "int *cell = &x, **pp = &cell, *far = &x;",
        unread("**pp;") + "/*?yes*/cell; /*?no*/far;",
    ),
    "store": (
        "int ***out, *cell = &x, *far = &x;",
        unread("out = 0;") + "*out = &cell; /*?yes*/cell; /*?no*/far;",
    ),
    "call": (
        "void (*hook)(int **); int *cell = &x, *far = &x;",
        unread("hook = 0;") + "hook(&cell); /*?yes*/cell; /*?no*/far;",
    ),
    "result of a call": (
        "int *(*hook)(void), *far;",
        unread("hook = 0;") + "int *got = hook(); /*?yes*/got; /*?no*/far;",
    ),
    "result of a function": (
        "int *cell = &x, *far = &x; static int **get(void) { return &cell; }",
        unread("*get() = &y;") + "/*?yes*/cell; /*?no*/far;",
    ),
    "many parameters": (
        f"int *kept, *far; static void keep({ELEVEN}) {{ kept = p10; }}",
        unread("keep();") + "/*?yes*/kept; /*?no*/far;",
    ),
    "function through a pointer": (
        "int *kept, *far; static void keep(int *p) { kept = p; } void (*hook)(int *) = keep;",
        unread("hook(&y);") + "/*?yes*/kept; /*?no*/far;",
    ),
    "copied function": (
        "void *malloc(unsigned long); int *kept;\n"
        "static int **box(int *p) { int **b = malloc(sizeof *b); kept = *b = p; return b; }",
        unread("box(&y);") + "int **mine = box(&x); /*?yes*/kept; int *got = *mine; /*?no*/got;",
    ),
    "definition": (
        "int *cell = &x, *far = &x; void fill(int **), elsewhere(int **);" + unread("void fill(int **p) {}"),
        "fill(&cell); elsewhere(&far); /*?yes*/cell; /*?no*/far;",
    ),
    "result of a definition": (
        "int *make(void), *other(void);" + unread("int *make(void) {}"),
        "/*?yes*/make(); /*?no*/other();",
    ),
    "broken definition": (
        "int *cell = &x, *far = &x;\nvoid fill(int **p) ) { *p = &y; }\n",
        "fill(&cell); /*?yes*/cell; /*?no*/far;",
    ),
    "local": ("", "int *p = &x, *q = &x; p = &y;" + unread("p = &x;") + "/*?yes*/p; /*?no*/q;"),
    "jump": ("", "int *p = &x, *q = &x;" + unread("goto end;") + "p = &y; end: /*?yes*/p; /*?no*/q;"),
    "part of a statement": ("", "int *q = &x, *p; p =" + unread("1 ? &y :") + "&x; /*?yes*/p; /*?no*/q;"),
    "part of a table": (
        "int *table[] = {&x," + unread("&y") + "}; int *far;",
        "int *p = table[1]; /*?yes*/p; /*?no*/far;",
    ),
    "return": (
        "static int *get(void) {" + unread("return &y;") + "return &x; }\nstatic int *far;",
        "/*?yes*/get(); /*?no*/far;",
    ),
    "macro": (unread("#define RESET(a) a = &y"), "int *p = &x; int *q = &x; RESET(p); /*?yes*/p; /*?no*/q;"),
    "member": (
        "struct s { int */*?yes*/m; } s; struct t { int */*?no*/m; } t;",
        unread("s.m = &y;"),
    ),
    "unused function": (
        "int *cell, **pp = &cell, *far; static void idle(void) { int *got = *pp; /*?yes*/got; /*?no*/far; }",
        unread("cell = &y;"),
    ),
}


@pytest.mark.parametrize("name", FLOWS)
def test_what_unread_code_reaches(analyse, name):
    before, body = FLOWS[name]
    assert reached(analyse(f"int x, y;\n{before}\nint main(void) {{\n{body}\n}}\n")) == {"yes"}


@pytest.mark.parametrize("engine", ["matrix", "cubic"])
def test_other_engines(analyse, engine):
    before, body = FLOWS["store"]
    source = f"int x;\n{before}\nint main(void) {{\n{body} int *copy = cell; /*?copy*/copy; }}\n"
    assert reached(analyse(source, engine=engine)) == {"yes", "copy"}


@pytest.mark.parametrize("call", [unread("set();"), "set(;"])
def test_a_function_that_only_unread_code_calls_runs(analyse, call):
    header = "extern int x, *p;\nstatic inline void set(void) { p = &x; }\n"
    main = f'#include "set.h"\nint x, *p;\nint main(void) {{\n{call}\nreturn */*?*/p; }}\n'
    assert analyse({"main.c": main, "set.h": header}).targets() == {"x"}


def test_a_file_that_only_unread_code_needs_may_be_in_its_program(analyse):
    files = {
        "a.c": f"extern int *shared;\nint main(void) {{{unread('set();')}return */*?a*/shared; }}\n",
        "lib.c": "int y, *shared;\nint helper(void) { return 0; }\n",
        "set/b.c": "extern int *shared;\nint main(void) { return */*?b*/shared; }\n",
        "set/set.c": WRITER,
    }
    assert reached(analyse(files)) == {"a"}


def test_text_in_a_file_that_a_function_includes(analyse):
    main = 'int x;\nint main(void) { int *p = &x, *q = &x;\n#include "body.inc"\n/*?yes*/p; /*?no*/q; }\n'
    assert reached(analyse({"main.c": main, "body.inc": unread("p = 0;")})) == {"yes"}


def test_edits_that_break_and_mend_a_file_give_the_answers_of_a_fresh_start(analyse):
    analysed = analyse({"main.c": MAIN, "set.c": WRITER})
    texts = [
        ("/* " + WRITER, {"a"}),
        ("/* nothing", set()),
        (in_function(unread("shared = 0;")), {"a"}),
        ("\n" + in_function(unread("shared = 0;")), {"a"}),
        ("\n" + in_function(unread("y = 0;")), set()),
        (WRITER, set()),
    ]
    for text, expected in texts:
        analysed.edit(text, "set.c")
        assert reached(analysed) == expected
        assert answers(analysed.workspace) == answers(opened(write(analysed.folder, {"set.c": text})))


def test_writes_names_the_code_that_may_also_write(analyse):
    analysed = analyse({"main.c": MAIN, "set.c": "/* " + WRITER})
    view = analysed.view
    shared, hidden = (
        analysis.writes(view, analysis.lvalue_at(view, analysed.markers[each])) for each in ("a", "hidden")
    )
    assert "set.c:1: unterminated comment" in shared.caveat and not hidden.caveat
