"""Which C files go into each executable, by what the build has left or says."""

import json
import os
import shutil
import subprocess

import pytest
from test_project_discovery import project_of, write

from fixture import Analysed

FILES = dict.fromkeys(["main.c", "a.c", "b.c", "src/c.c", "lib/d.c", "other/d.c"], "")
LINK = "\n\t$(CC) -o $@ $^ $(LDLIBS)\n"


def links(root, files):
    """Such as `main.c a.c [lib/d.c] ?`, with a library in brackets and `?` if there may be more."""

    def names(paths):
        return " ".join(os.path.relpath(each, root).replace(os.sep, "/") for each in paths)

    project = project_of(root, FILES | files)
    assert project.notices == []
    return {
        os.path.basename(each.output): " ".join(
            [names(each.objects), *(f"[{names(paths)}]" for paths in each.libraries)]
        )
        + ("" if each.is_exact else " ?")
        for each in project.link_sets
    }


@pytest.mark.parametrize(
    ("makefile", "linked"),
    [
        ("app: main.o a.o" + LINK, "main.c a.c"),
        ("app:\n\t@gcc -Wall main.c \\\n\t  a.c -o app # b.c\n", "main.c a.c"),
        ("app: main.o a.o ; cc -o $@ $+\n", "main.c a.c"),
        ("S = main.c $(MORE)\nMORE = a.c # b.c\napp: $(S:.c=.o)" + LINK, "main.c a.c"),
        (
            "M = a.o\nO := main.o $(M)\nM = b.o\nM ?= x.o\nO += src/c.o\napp: ${O}" + LINK,
            "main.c a.c src/c.c",
        ),
        ("app: $(patsubst %.c,out/%.o,$(filter-out b.c,$(wildcard *.c)))" + LINK, "a.c main.c"),
        ("app: o/d.o" + LINK + "o/%.o: lib/%.c\n\t$(CC) -c $< -o $@\n", "lib/d.c"),
        ("VPATH = src:other\napp: c.o d.o" + LINK, "src/c.c other/d.c"),
        ("vpath %.c lib\napp: d.o" + LINK, "lib/d.c"),
        ("app: x.o" + LINK + "x.o: x.h b.c\n\t$(CC) -c -o $@ b.c\n", "b.c"),
        ("all: app\n%p: main.o b.o" + LINK + "%: %.x" + LINK, "main.c b.c"),
        ("app: %pp: %.o main.o" + LINK, "a.c main.c"),
        ("app: all.o main.o" + LINK + "all.o: a.o b.o\n\t$(LD) -r -o $@ $^\n", "a.c b.c main.c"),
        ("X = 1\nifeq ($(X),2)\nO = a.o\nelse ifdef X\nO = b.o\nelse\nO = c.o\nendif\napp: $O" + LINK, "b.c"),
        (
            "define P\n$(1): main.o $(2)" + LINK.replace("$", "$$") + "endef\n$(eval $(call P,app,b.o))",
            "main.c b.c",
        ),
        ("app: $(foreach n,a b,$(n).o)" + LINK, "a.c b.c"),
        (
            "app: LDLIBS += -L. -lx -lm\napp: main.o" + LINK + "libx.a: a.o b.o\n\t$(AR) rc $@ $?",
            "main.c [a.c b.c]",
        ),
        (
            "app:\n\tcc -o $@ main.c -Wl,--whole-archive x.a -Wl,--no-whole-archive\nx.a: a.o\n\tar r $@ $^",
            "main.c a.c",
        ),
        ("app: main.o" + LINK + "clean:\n\trm -f x.a a.o\ntags:\n\tctags -o tags main.c a.c\n", "main.c"),
        ("app: main.o a.o\n\t$(CC) -o $@ $^ $(shell pkg-config --libs x)\n", "main.c a.c"),
        # Only what is certain counts.
        ("ifeq ($(shell uname),Linux)\nO = a.o\nelse\nO = b.o\nendif\napp: main.o $(O)" + LINK, "main.c ?"),
        ("O != ls\napp: main.o $(O:.c=.o) $(notdir $O/a.o)" + LINK, "main.c ?"),
        ("include absent.mk\nO ?= a.o\napp: main.o $(O)" + LINK, "main.c ?"),
        ("app: main.o d.o" + LINK, "main.c ?"),
        ("app: main.o a.o\n\t./link.sh $@ $^\n", "main.c a.c ?"),
    ],
)
def test_makefiles(tmp_path, makefile, linked):
    assert links(tmp_path, {"Makefile": makefile}) == {"app": linked}


def test_a_rule_with_no_recipe_is_linked_by_makes_own(tmp_path):
    assert links(tmp_path, {"Makefile": "all: main\nmain: main.o a.o\n"}) == {"main": "main.c a.c"}


def test_makefiles_in_several_folders_and_files(tmp_path):
    files = {
        "Makefile": "include flags.mk\n-include absent.mk\napp: main.o" + LINK,
        "flags.mk": "LDLIBS = -Llib -ld\n",
        "lib/Makefile": "libd.a: d.o\n\tar r $@ $^\n",
        "other/Makefile": "libd.a: d.o\n\tar r $@ $^\n",
    }
    assert links(tmp_path, files) == {"app": "main.c [lib/d.c]"}
    assert links(tmp_path, {"flags.mk": "LDLIBS = -ld\n"}) == {"app": "main.c [lib/d.c] [other/d.c] ?"}


def test_a_makefile_that_is_not_configured(tmp_path):
    template = "CC = @CC@\napp@EXEEXT@: main.o a.@OBJEXT@ @MORE@" + LINK
    assert links(tmp_path, {"Makefile.in": template}) == {"app": "main.c a.c ?"}


def test_link_entries_in_the_database(tmp_path):
    entries = [
        {"file": "main.c", "command": "cc -c main.c -o 1.o"},
        {"file": "a.c", "output": "2.o", "command": "cc -c a.c"},
        {"file": "2.o", "command": "rm -f libx.a && ar qc libx.a 2.o"},
        {"arguments": ["cc", "@objects.rsp", "-o", "app", "libx.a", "/usr/lib/libm.so"]},
        {"file": "b.c", "command": "cc -c -o tool b.c"},
        {"file": "src/c.c", "command": "cc -c -o tool src/c.c"},
    ]
    files = {"2.o": "\x7fELF\2\1\1\0", "objects.rsp": "1.o"}
    files["compile_commands.json"] = json.dumps([{"directory": ".", **each} for each in entries])
    assert links(tmp_path, files) == {"app": "main.c [a.c]", "tool": "b.c src/c.c"}


def test_ninja(tmp_path):
    rules = (
        "rule link\n  command = $cc @$out.rsp -o $out $libs\n  rspfile = $out.rsp\n  rspfile_content = $in\n"
    )
    rules += "rule cc\n  command = $cc -c $in -o $out\nrule ar\n  command = rm -f $out && ar csr $out $in\n"
    build = """cc = gcc
up = ..
include rules.ninja
build my$ 1.o: cc $up/main.c | x.h || order
build 2.o | 2.d: cc ${up}/lib/d.c
build libx.a: ar 2.o
# build app: link 2.o
build app: link $
    my$ 1.o | libx.a
  libs = libx.a -lm
build all: phony app
"""
    files = {"out/build.ninja": build, "out/rules.ninja": rules, "Makefile": "app: main.o b.o" + LINK}
    assert links(tmp_path, files) == {"app": "main.c [lib/d.c]"}


@pytest.mark.parametrize(
    ("lists", "linked"),
    [
        ('set(S main.c) # b.c\nlist(APPEND S "a.c")\nADD_EXECUTABLE(app WIN32 ${S})', "main.c a.c"),
        (
            "project(app C)\nadd_executable(${PROJECT_NAME} main.c #[[a.c]])\ntarget_sources(app PUBLIC b.c)",
            "main.c b.c",
        ),
        (
            "add_subdirectory(lib)\nadd_executable(app main.c)\ntarget_link_libraries(app PRIVATE d m)",
            "main.c [lib/d.c]",
        ),
        ("add_library(o OBJECT a.c)\nadd_executable(app main.c $<TARGET_OBJECTS:o>)", "main.c a.c"),
        ("set(S a.c)\nif (X AND (Y))\nset(S b.c)\nendif()\nadd_executable(app main.c ${S})", "main.c ?"),
        (
            "function(f t)\ntarget_sources(${t} a.c)\nendfunction()\nadd_executable(app main.c)\nf(app)",
            "main.c ?",
        ),
    ],
)
def test_cmake_lists(tmp_path, lists, linked):
    assert links(tmp_path, {"CMakeLists.txt": lists, "lib/CMakeLists.txt": "add_library(d d.c)"}) == {
        "app": linked
    }


def test_a_database_alone_has_the_objects_of_each_cmake_target(tmp_path):
    entries = [
        {"file": each, "command": f"cc -o CMakeFiles/app.dir/{each}.o -c {each}"} for each in ("a.c", "b.c")
    ]
    database = json.dumps([{"directory": ".", **each} for each in entries])
    assert links(tmp_path, {"compile_commands.json": database}) == {"app.dir": "a.c b.c ?"}


@pytest.mark.skipif(not shutil.which("cmake"), reason="needs CMake")
@pytest.mark.parametrize(("generator", "database"), [("Unix Makefiles", "OFF"), ("Ninja", "ON")])
def test_what_cmake_writes(tmp_path, generator, database):
    if not shutil.which("ninja" if generator == "Ninja" else "make"):
        pytest.skip(f"needs {generator}")
    top = "cmake_minimum_required(VERSION 3.13)\nproject(p C)\nadd_subdirectory(lib)\n"
    top += "add_executable(app main.c other/d.c)\ntarget_link_libraries(app x)\n"
    write(
        tmp_path, FILES | {"CMakeLists.txt": top, "lib/CMakeLists.txt": "add_library(x ../a.c ../src/c.c)\n"}
    )
    flags = ["-G", generator, f"-DCMAKE_EXPORT_COMPILE_COMMANDS={database}", "-DCMAKE_C_COMPILER_FORCED=ON"]
    subprocess.run(["cmake", "-B", "build", *flags], cwd=tmp_path, check=True, capture_output=True)
    assert links(tmp_path, {}) == {"app": "main.c other/d.c [a.c src/c.c]"}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("Makefile", "A = $(A) x\napp: $(A)\n", "nest deeper than the limit"),
        ("Makefile", "include Makefile\n", "nest deeper than the limit"),
        ("Makefile", "A := xx\n" + "A := $A$A\n" * 40, "more than the limit of 20,000,000 characters"),
        ("Makefile", "\x7fELF\2\1\1\0", "it is not text"),
        ("build.ninja", "include absent.ninja\n", "cannot read"),
        ("build.ninja", "rule r\n  command = $command\nbuild a: r b\n", "nest deeper than the limit"),
    ],
)
def test_a_build_file_that_cannot_be_followed_gets_a_notice(tmp_path, name, text, cause):
    project = project_of(tmp_path, FILES | {name: text})
    (notice,) = project.notices
    assert f"{name} is not used to tell what is linked" in notice and cause in notice
    assert len(project.units) == len(FILES)


def test_nothing_in_a_makefile_is_run(tmp_path):
    ran = tmp_path / "ran"
    links(tmp_path, {"Makefile": f"A := $(shell touch {ran})\nB != touch {ran}\napp:\n\ttouch {ran}\n"})
    assert not ran.exists()


MAIN = (
    "int *open_it(void); int main(void) { int */*?*/p = open_it(), *(*f)(void) = open_it, */*?f*/q = f(); }"
)
TWO = {
    "main.c": MAIN,
    "real.c": "static int real; int *open_it(void) { return &real; }",
    "fake.c": "static int fake; int *open_it(void) { return &fake; }",
}
ARCHIVES = "%.a: %.o\n\tar r $@ $^\n"


@pytest.mark.parametrize(
    ("makefile", "targets"),
    [
        ("", {"real", "fake"}),
        ("app: main.o real.o" + LINK, {"real"}),
        ("app: main.o fake.o real.a" + LINK + ARCHIVES, {"fake"}),
        ("app: main.o real.a fake.a" + LINK + ARCHIVES, {"real"}),
        ("app: main.o $(shell ls) real.a" + LINK + ARCHIVES, {"real", "fake"}),
        ("app: main.o real.o" + LINK + "test: main.o fake.o" + LINK, {"real", "fake"}),
    ],
)
def test_a_function_that_is_defined_twice(tmp_path, makefile, targets):
    analysed = Analysed(tmp_path, TWO | {"Makefile": makefile})
    assert analysed.targets() == analysed.targets("f") == targets


def test_neither_a_stub_nor_a_missing_library_settles_it(tmp_path):
    files = {"main.c": MAIN, "usb.c": "#include <absent/usb.h>\n" + TWO["real.c"], "stub.c": TWO["fake.c"]}
    assert Analysed(tmp_path, files).targets() == {"real", "fake"}


@pytest.mark.parametrize(("own", "targets"), [("", {"real"}), ("void note(void) {}", {"real", "fake"})])
def test_a_candidate_that_needs_another_programs_main_file_is_not_linked(tmp_path, own, targets):
    files = TWO | {
        "main.c": own + MAIN,
        "fake.c": "static int fake; void note(void); int *open_it(void) { note(); return &fake; }",
        "tool.c": "void note(void) {} int main(void) { note(); }",
    }
    assert Analysed(tmp_path, files).targets() == targets


def test_each_candidate_gets_the_arguments_and_allocates(tmp_path):
    body = "#include <stdlib.h>\nint **make(int */*?%s*/v) { int **b = malloc(sizeof *b); *b = v; return b; }"
    main = "int x, **make(int *); int main(void) { int **/*?*/p = make(&x); }"
    analysed = Analysed(tmp_path, {"main.c": main, "a.c": body % "a", "b.c": body % "b"})
    assert analysed.targets("a") == analysed.targets("b") == {"x"}
    assert analysed.answer().targets and not analysed.answer().caveat


def test_folders_with_their_own_versions_stay_apart(tmp_path):
    other = MAIN.replace("/*?*/", "/*?other*/").replace("/*?f*/", "")
    files = {"a/main.c": MAIN, "a/io.c": TWO["real.c"], "b/main.c": other, "b/io.c": TWO["fake.c"]}
    analysed = Analysed(tmp_path, files)
    assert (analysed.targets(), analysed.targets("other")) == ({"real"}, {"fake"})


def test_a_weak_default_is_replaced_only_where_the_build_does_so(tmp_path):
    files = TWO | {"real.c": TWO["real.c"].replace("int *open", "__attribute__((weak)) int *open")}
    assert Analysed(tmp_path, files | {"Makefile": "app: main.o real.o" + LINK}).targets() == {"real"}


def test_a_file_that_registers_itself_is_in_each_program_that_links_it(tmp_path):
    main = "int *slot; int main(void) { int */*?%s*/p = slot; }"
    plug_in = "extern int *slot; static int mine; [[gnu::constructor]] static void f(void) { slot = &mine; }"
    files = {"a.c": main % "a", "b.c": main % "b", "plug.c": plug_in, "Makefile": "a b: %: %.o plug.o" + LINK}
    analysed = Analysed(tmp_path, files)
    assert "mine" in analysed.targets("a") & analysed.targets("b")


def test_a_changed_makefile_is_followed(tmp_path):
    analysed = Analysed(tmp_path, TWO | {"Makefile": "app: main.o real.o" + LINK})
    write(tmp_path, {"Makefile": "app: main.o fake.o" + LINK})
    analysed.workspace.file_changed(str(analysed.folder / "Makefile"))
    analysed.workspace.run()
    assert analysed.targets() == {"fake"}
