"""Our tokens are those of `gcc -E`."""

import shutil
import subprocess

import pytest
from preprocessing import Folder, texts

from pointsto_extractor.preprocessor import Options, detect_toolchain
from pointsto_extractor.preprocessor.lexer import lex

pytestmark = pytest.mark.skipif(
    not shutil.which("cc") or "__clang__" in detect_toolchain().predefined, reason="needs gcc as cc"
)

STRINGIFY = "#define S(...) #__VA_ARGS__\n#define XS(...) S(__VA_ARGS__)\n"
CASES = {
    "self reference": "#define a a b\n#define b a c\na b\n#define f(x) x f(x)\nf(f(1))(2)",
    "painted for good": "#define id(x) x\n#define a id(a) 1\nid(id(a))\n#define g id(g\ng)",
    "call after expansion": "#define f(a) a*g\n#define g(a) f(a)\nf(2)(9) f(2)(9)(3)\n#define h g\n"
    "h\n(1) h + h",
    "call opened by a macro": "#define f(a, b) [a|b]\n#define open f(1,\nopen (2, 3)) x",
    "deferred": "#define E()\n#define D(m) m E()\n#define X(...) __VA_ARGS__\n#define A() 1\n"
    "D(A)() X(D(A)())",
    "arguments": "#define f(a, b) <a|b>\n#define n() 0\nf(,) f((1,2),[3]) f(\n1\n,\n/* , */2) n() n( ) n",
    "paste": "#define c(a,b,d) a##b##d\n"
    "c(1,2,3) c(,4,5) c(6,,7) c(8,9,) c(,,) c(<,<,=) c(L,,'a') c(x y,,z w)",
    "paste then expand": "#define c(a,b) a##b\n#define xy 1\n#define x 2\n"
    "c(x,y) c(x,) c(,x) c(1e,+) c(c,)(x,y)",
    "pasted hashes": STRINGIFY + "#define hh # ## #\n#define j(a,b) XS(a hh b)\nj(x,y)",
    "stringify": STRINGIFY + r"""S( a  +b/**/c ) S("a\n" '"' '\\') S() S(a,b , c) S(\n)""" + "S(a\nb)",
    "stringify expanded": STRINGIFY + "#define E\n#define f(x) [ x]x\nXS(f( 1 )f(2) f(3)) XS(a E+b) XS(-E-)",
    "variadic": "#define v(a, ...) a:__VA_ARGS__\n#define w(r...) (r)\nv(1) v(1,) v(1,2,(3,4)) w() w(1,2)",
    "comma elision": "#define p(f, ...) q(f, ##__VA_ARGS__)\n#define o(a...) q(0 , ## a)\n"
    "p(1) p(1,) p(1,2,3) o() o(1) p(1,o())",
    "va_opt": "#define E\n#define f(a,...) a __VA_OPT__(, (__VA_ARGS__))\nf(1) f(1,E) f(1,2,3)\n"
    "#define g(a,...) a##__VA_OPT__(x y)##a #__VA_OPT__(a  a)\ng(p) g(p,1) g(,1)",
    "directives among arguments": "#define f(a,b) b a\nf(1\n#ifdef f\n,2\n#else\n,3\n#endif\n) f\n"
    "#if 1\n#endif\n(4)",
    "splices": 'in\\\nt x = "a\\\nb"; // c\\\nd\n#def\\\nine A\\\nB 1 +\\ \n+\nAB /\\\n/ e\n/* f *\\\n/ g',
    "comments": '/* a\n#define A 1 */ A\n/**/ # /* b\n*/ define B "/*" /* c\n*/ 2 // d\nB "//" \'"\' x # y',
    "numbers": "#define e 1\n#define x 2\n1e+e 0x1p-x 1.e .5e-x 1..x a.e a+++b a...b $e é",
    "digraphs": "%:define c(a,b) a %:%: b\nc(x,y) a<:0:> <%%>",
    "lines": '__LINE__\n#define L __LINE__\n\nL __FILE__\n#line 50 "x.y"\nL __FILE__\nL\n# 7 "z"\nL __FILE__',
    "counter": "#define two(x) x x\n#define no(x)\n__COUNTER__ two(__COUNTER__) no(__COUNTER__) __COUNTER__",
    "macro stack": '#define A 1\n#pragma push_macro("A")\n#undef A\nA\n#pragma push_macro("A")\n'
    "#define A 2\nA\n"
    '#pragma pop_macro("A")\nA\n_Pragma("pop_macro(\\"A\\")")\nA\n#pragma pop_macro("A")\nA',
    "pragmas": "#define P(x) _Pragma(#x)\n#define id(x) x\na P(pack(1)) b id(c P(pack()) d)\n"
    "#pragma weak e\n#\nf",
    "branches": "#if 0\n#if 1\na\n#else\n#bad '\n#endif\n#elifdef X\nb\n#elifndef X\nc\n#elif 1/0\n"
    "d\n#else\ne\n#endif",
    "defined by a macro": "#define A 0\n#define D defined(A) && defined A\n#if D\nyes\n#endif",
}
CONDITIONS = """
    -1 < 0u ; -1 < 0 ; 0xffffffffffffffff > 0 ; ~0u == 18446744073709551615u ; (1 ? -1 : 0u) > 0
    -7 / 2 == -3 ; -7 % 2 == -1 ; 1 << 63 < 0 ; -8 >> 1 == -4 ; 1u << 64 ; 4 << -1 == 2 ; 0 && 1 / 0
    1 || 1 / 0 ; 0 ? 1 / 0 : 2 ; 1 ? 0 : 1 ? 1 : 1 ; 1 + 2 * 3 == 7 ; 8 - 4 - 2 == 2 ; 1 | 2 ^ 3 & 4 ; (1, 0)
    'a' == 97 ; '\\377' < 0 ; '\\n' == 10 ; 'ab' == 0x6162 ; L'\\x100' == 256 ; 010 == 8 ; 0b11 == 3 ; 1ULL
    unknown ; !unknown ; true ; - - 1 ; !defined X ; defined(__LINE__) ; defined __has_include
    __has_include(<stdio.h>) ; __has_include("none.h") ; __has_attribute(__noreturn__) ; __has_attribute(none)
    __has_builtin(__builtin_expect) ; __has_builtin(none) ; __has_c_attribute(nodiscard) ; __INCLUDE_LEVEL__
"""
SYSTEM_HEADERS = """
    assert complex ctype errno fenv float inttypes limits locale math setjmp signal stdarg stdatomic stdbool
    stddef stdint stdio stdlib string tgmath time wchar dirent dlfcn fcntl netdb pthread unistd sys/mman
    sys/socket sys/stat sys/wait arpa/inet
"""


def assert_same(folder, source, options=None, flags=()):
    folder.write("main.c", source + "\n")
    command = ["cc", "-E", "-P", "-w", *flags, folder.path("main.c")]
    output = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    lines = [line for line in output.split("\n") if not line.lstrip().startswith("#pragma")]
    result = folder.run(source, options or Options())
    assert result.problems == []
    assert texts(result) == lex("\n".join(lines).replace("\\U000000e9", "é")).texts


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path, toolchain=detect_toolchain())


@pytest.mark.parametrize("name", CASES)
def test_macros_and_directives(folder, name):
    assert_same(folder, CASES[name])


def test_conditions(folder):
    conditions = CONDITIONS.strip().replace("\n", ";").split(";")
    assert_same(
        folder, "".join(f"#if {text}\nyes{i}\n#else\nno{i}\n#endif\n" for i, text in enumerate(conditions))
    )


@pytest.mark.parametrize(("standard", "define"), [("gnu17", "_GNU_SOURCE"), ("c99", "NDEBUG"), ("c11", "X")])
def test_system_headers_in_two_orders(folder, standard, define):
    names = SYSTEM_HEADERS.split()
    for order in (names, names[::-1]):
        source = "".join(f"#include <{name}.h>\n" for name in order)
        source += (
            "assert(errno == EINTR); va_arg(a, int *); offsetof(T, a.b); isalpha(NULL); INT64_C(1); cos(x);"
        )
        options = Options(standard=standard, defines=(define,))
        assert_same(folder, source, options, [f"-std={standard}", f"-D{define}"])


def test_search_order(folder):
    folder.write("x.h", 'beside\n#include_next "x.h"\n')
    folder.write("quote/x.h", "quote\n#include_next <x.h>\n")
    folder.write("first/x.h", "first\n#include_next <x.h>\n")
    folder.write("system/x.h", "system\n#if __has_include_next(<x.h>)\nmore\n#endif\n")
    folder.write("first/sub/once.h", '#pragma once\nonce __INCLUDE_LEVEL__\n#include "../sub/once.h"\n')
    folder.write("forced.h", "forced F(1) A B\n")
    source = STRINGIFY + (
        '#include "x.h"\n#include <x.h>\n#define H <sub/once.h>\n#include H\n#include XS(sub/once.h)\n'
    )
    quote, first, system, forced = map(folder.path, ["quote", "first", "system", "forced.h"])
    options = Options((quote,), (system, first), (system,), ("F(x)=x+x", "A", "B=2", "-B"), (forced,))
    flags = ["-iquote", quote, "-I", system, "-I", first, "-isystem", system, "-include", forced]
    assert_same(folder, source, options, [*flags, "-DF(x)=x+x", "-DA", "-DB=2", "-UB"])
