"""What is guessed about a build is said, with its cause first and with what to do."""

import pytest
from command_line import at, names, pointsto, write

MAIN = """\
#include "config.h"
int plain, secure, apart;
int *table[] = {
    &plain,
#ifdef WITH_TLS
    &secure,
#endif
};
int main(int argc, char **argv) {
    int *chosen = table[argc], *other = &apart;
    return *chosen + *other;
}
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(name, *arguments):
        places = [at("main.c", each) if "^" in each else each for each in arguments]
        return pointsto(capsys, name, *places, "--root", ".")

    return command


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({"main.c": MAIN}, "config.h is missing"),
        ({"main.c": MAIN, "config.h.in": "#undef WITH_TLS\n"}, "config.h.in is not filled in"),
        (
            {"main.c": MAIN, "a/config.h": "", "b/config.h": "#define WITH_TLS\n"},
            "config.h is one of several",
        ),
        (
            {
                "main.c": MAIN.replace(
                    '#include "config.h"', "#if HAVE_CONFIG_H\n#include <config.h>\n#endif"
                ),
                "configure.ac": "AC_CONFIG_HEADERS([config.h])\n",
            },
            "config.h is missing",
        ),
    ],
)
def test_only_the_answers_that_rest_on_the_configuration_say_so(run, files, reason):
    write(files)
    chosen, other = run("query", "*^chosen +", "*^other;", "--json").json
    assert chosen["caveat"].endswith(f"`WITH_TLS` is taken to be off, as {reason})")
    assert (names(other), other.get("caveat")) == (["apart"], None)
    assert "config.h" in run("query", "*^other;").err.splitlines()[0]


@pytest.mark.parametrize(
    ("header", "rests_on_it"),
    [
        ("#ifndef LEVEL\n#define LEVEL 0\n#endif\n#define ON (LEVEL > 1)\n", True),
        ("#if defined A\n#define ON 1\n#elif B\n#else\n#define ON 0\n#endif\n", True),
        ("#ifndef OPT_H\n#define OPT_H\n#define ON 0\n#endif\n", False),
        ("#ifdef _WIN32\n#define ON 1\n#else\n#define ON 0\n#endif\n", False),
        ("#define ON 0\n#ifdef X\nextern int *table[];\n#define UNUSED table\n#endif\n", False),
    ],
)
def test_the_doubt_passes_from_macro_to_macro(run, header, rests_on_it):
    main = MAIN.replace("#ifdef WITH_TLS", "#if ON").replace("\n", '\n#include "opt.h"\n', 1)
    write({"main.c": main, "opt.h": header})
    assert ("caveat" in run("query", "*^chosen +", "--json").json[0]) == rests_on_it


def test_a_macro_that_the_configuration_may_define_otherwise(run):
    header = '#include "config.h"\n#ifndef STORE\n#define STORE fallback\n#endif\n'
    write(
        {"opt.h": header, "main.c": '#include "opt.h"\nint fallback;\nint main(void) { int *p = &STORE; }\n'}
    )
    assert "config.h is missing" in run("query", "*^p", "--json").json[0]["caveat"]


def test_a_file_that_the_configuration_may_turn_on(run):
    add_on = '#include "config.h"\n#if ADD_ON\nextern int *p;\nvoid start(void) { p = 0; }\n#endif\n'
    write({"main.c": "int x, *p = &x;\nint main(void) { return *p; }\n", "add_on.c": add_on})
    assert "config.h is missing" in run("query", "*^p;", "--json").json[0]["caveat"]


def test_a_missing_library_header_leaves_the_branches_as_they_are(run):
    write({"main.c": MAIN.replace('"config.h"', "<absent/library.h>")})
    assert "caveat" not in run("query", "*^chosen +", "--json").json[0]


def test_the_cause_that_affects_most_comes_first_with_its_knock_on_errors(run):
    broken = '#include "zconfig.h"\n#ifndef BITS\n#error no size\n#endif\nvoid f%d(void) { = }\n'
    write({f"z{n}.c": broken % n for n in range(3)} | {"a.c": "#include <rare.h>\n", "configure.ac": ""})
    write({"main.c": "int main(void) {}\n"})
    first, second = run("calls").err.splitlines()
    assert first.startswith('pointsto: z0.c:1: cannot find header "zconfig.h". It affects 3 files')
    assert "6 pieces of code" in first and 'Run "autoreconf -i && ./configure && bear -- make"' in first
    assert second == "pointsto: a.c:1: cannot find header <rare.h>"
    stats = run("stats", "--json").json
    assert [each["code"] for each in stats["causes"]] == ["missing-header"] * 2
    assert "zconfig.h" in stats["problems"][0]["message"] and len(stats["problems"]) == 10


def test_a_choice_of_header_is_named_until_it_is_made(run):
    write({"main.c": MAIN, "a/config.h": "", "b/config.h": "#define WITH_TLS\n", "aix/config.h": "#error"})
    notice = run("query", "*^chosen +").err.replace("\\", "/")
    assert "a/config.h is used" in notice and "b/config.h" in notice and "aix" not in notice
    chosen = run("query", "*^chosen +", "-I", "b", "--json")
    assert (names(chosen.json[0]), chosen.err) == (["plain", "secure"], "")


def test_copies_of_a_header_are_no_choice(run):
    write({"main.c": MAIN, "a/config.h": "#define WITH_TLS\n", "b/config.h": "#define WITH_TLS\n"})
    assert run("query", "*^chosen +").err == ""


def test_a_function_that_is_defined_twice_gets_a_notice(run):
    body = "static int %s; int *open_it(void) { return &%s; }\n"
    write({f"{name}.c": body % (name, name) for name in ("real", "fake")})
    write({"main.c": "int *open_it(void);\nint main(void) { int *p = open_it(); }\n"})
    found = run("query", "*^p", "--json")
    assert names(found.json[0]) == ["fake", "real"]
    assert found.err.startswith("pointsto: fake.c:1: `open_it` is defined in several files (fake.c, real.c)")
    write({"Makefile": "main: main.o real.o\n"})
    found = run("query", "*^p", "--json")
    assert (names(found.json[0]), found.err) == (["real"], "")


def test_the_program_flag(run):
    user = "int %s; void use(int *);\nint main(void) { int *p = &%s; use(p); }\n"
    write({"main.c": user % ("a", "a"), "tool.c": user % ("b", "b"), "use.c": "void use(int *p) {}\n"})
    shared = "use.c:1:15"
    assert names(run("query", shared, "--json").json[0]) == ["a", "b"]
    assert names(run("query", shared, "--program", "tool.c", "--json").json[0]) == ["b"]
    assert "not part of the chosen program, tool.c" in run("query", "*^p", "--program", "tool.c").refusal
    assert "defines `main`" in run("query", shared, "--program", "use.c").refusal
    assert "no such file" in run("query", shared, "--program", "absent.c").refusal
