"""A declarator means the same in brackets, whether or not its type's name comes from a header."""

import pytest
from compilers import scope_of

SPELLINGS = {
    "T (x);": "T x",
    "static T (x), y;": "T x",
    "T (y), (x);": "T x",
    "const T (x) = 0;": "const T x",
    "T (x) __attribute__((unused));": "T x",
    "T ((x));": "T x",
    "T (x[2]);": "T x[2]",
    "T ((x))[3];": "T x[3]",
    "T (x[2])[3];": "T x[2][3]",
    "T (x(int));": "T x(int)",
    "T (x)(int);": "T x(int)",
    "T (*(x)(int));": "T *x(int)",
    "T (*(x(void)))(int);": "T (*x(void))(int)",
    "T (x(T (a))) { return a; }": "T x(T)",
    "static T (x(a)) T a; { return a; }": "T x(T)",
    "void x(T (a), T (b[2]), T (c(int)), T ((*d)));": "void x(T, T *, T (*)(int), T *)",
    "void x(int (T));": "void x(int (*)(T))",
    "typedef T (U); U (x);": "U x",
    "struct s { T (a); T (b[2]); } v; typeof(v.b) x;": "T x[2]",
    "\nx(T);": "int x(T)",
    "x(a) { return a; }": "int x(int)",
    "int *x;\nEXPORT(x);": "int *x",
    "int *x;\nEXPORT(x[0]);": "int *x",
}


@pytest.mark.parametrize("text", SPELLINGS)
@pytest.mark.parametrize(
    "typedef", ["typedef int *T;", "#include <stddef.h>\ntypedef int *T;\n#include <stdio.h>\n"]
)
def test_at_file_scope(typedef, text):
    scope = scope_of(typedef + text)
    assert scope.lookup("x").type.declare("x") == SPELLINGS[text]
    assert scope.names_type("T")
