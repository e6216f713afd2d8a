"""Promotions, conversions, the type of `?:` and compatibility are the compiler's."""

from itertools import product

import pytest
from compilers import refuted, scope_of, versioned

from pointsto_extractor.c_types import arithmetic_result
from pointsto_extractor.type_rules import compatible, conditional_type, member_type, promoted

COMMANDS = [
    "gcc",
    "clang --target=i686-linux-gnu",
    "clang --target=x86_64-pc-windows-msvc",
    "clang --target=msp430",
]
PRELUDE = """enum up { UP }; enum down { DOWN = -1 }; enum wide { WIDE = 1LL << 40 };
struct s { int *p; int row[2]; }; struct t { int *p; }; typedef int row[3]; typedef const int fixed;
"""


def listed(text):
    return [each.strip() for each in text.split(";")]


PLAIN_NUMBERS = listed(
    """_Bool; char; signed char; unsigned char; short; unsigned short; int; unsigned; long; unsigned long;
    long long; unsigned long long; float; double; long double; float _Complex; _Complex double;
    long double _Complex"""
)
NUMBERS = PLAIN_NUMBERS + listed("const int; volatile long; _Atomic short; enum up; enum down; enum wide")
POINTERS = listed(
    """void *; const void *; volatile void *; int *; const int *; volatile int *; const volatile int *;
    int *const; fixed *; long *; struct s *; const struct s *; struct t *; int **; int *const *; const int **;
    int *restrict *; int (*)[]; int (*)[3]; int (*)[4]; row *; int (*)(void); int (*)(int);
    int (*)(const int); int (*)(int, ...); int (*)(int (*)[]); int (*)(int (*)[3]); int (*)(row);
    int (*)(int *)"""
)
OTHERS = listed(
    """long int; signed; double long; _Atomic int; _Atomic(int); int *_Atomic; int *volatile; struct s;
    const row; const int[3]; row; int[]; volatile row[2]; volatile int[2][3]; typeof(fixed)"""
)


def declared(names, arguments=("cc",)):
    text = PRELUDE + "".join(
        f"typedef typeof({name}) t{n}; extern t{n} v{n};\n" for n, name in enumerate(names)
    )
    scope = scope_of(text, arguments)
    return text, [scope.lookup(f"t{n}").type for n in range(len(names))]


def is_one_of(expression, type_, types):
    number = next(n for n, each in enumerate(types) if compatible(each, type_))
    return f"_Generic({expression}, t{number}: 1, default: 0)"


@pytest.mark.parametrize("command", COMMANDS)
def test_arithmetic(command):
    text, types = declared(NUMBERS, versioned(command))
    claims = [is_one_of(f"+v{n}", promoted(type_), types) for n, type_ in enumerate(types)]
    for (n, one), (m, other) in product(enumerate(types), repeat=2):
        claims.append(is_one_of(f"v{n} + v{m}", arithmetic_result(one, other), types))
        assert conditional_type(one, other, False, False) is arithmetic_result(one, other)
    assert refuted(command, text, claims) == []


@pytest.mark.parametrize("command", COMMANDS)
def test_bit_fields(command):
    text, types = declared(PLAIN_NUMBERS, versioned(command))
    most = 8 * types[0].basic.integer.width
    members = product(("int", "unsigned", "long long", "unsigned long long"), (1, most - 1, most))
    members = [
        *members,
        ("_Bool", 1),
        ("unsigned char", 8),
        ("long long", 64),
        ("enum up", 2),
        ("enum up", most),
    ]
    text += f"struct {{ {''.join(f'{name} m{n} : {bits};' for n, (name, bits) in enumerate(members))} }} b;"
    scope = scope_of(text, versioned(command))
    fields = scope.lookup("b").type.record.fields
    assert [field.bits for field in fields] == [bits for _, bits in members]
    claims = [is_one_of(f"+b.{each.name}", promoted(each.type, each.bits), types) for each in fields]
    assert refuted(command, text, claims) == []


def test_compatibility():
    text, types = declared(NUMBERS + POINTERS + OTHERS, versioned("gcc"))
    claims = []
    for (n, one), (m, other) in product(enumerate(types), repeat=2):
        if (answer := compatible(one, other)) is None:
            assert one.enumeration or other.enumeration
        else:
            claims.append(f"__builtin_types_compatible_p(t{n} *, t{m} *) == {int(answer)}")
    assert refuted("gcc", text, claims) == []


def test_conditionals_on_pointers():
    more = listed("const volatile void *; const volatile struct s *; int *const restrict *")
    text, types = declared(POINTERS + more, versioned("gcc"))
    basic, claims = types[0].basic, []
    for (n, one), (m, other) in product(enumerate(types[: len(POINTERS)]), repeat=2):
        found = conditional_type(one, other, False, False)
        if not found.inner.restrict or found.inner.kind != "void":
            claims.append(is_one_of(f"1 ? v{n} : v{m}", found, types))
    for n, one in enumerate(types):
        claims.append(is_one_of(f"1 ? v{n} : 0", conditional_type(one, basic.integer, False, True), types))
        claims.append(is_one_of(f"1 ? (void *)0 : v{n}", conditional_type(types[0], one, True, False), types))
    assert refuted("gcc", text, claims) == []


@pytest.mark.parametrize(
    ("one", "other", "result"),
    [
        ("int (*)[]", "int (*)[3]", "int (*)[3]"),
        ("int (*)()", "int (*)(long)", "int (*)(long)"),
        ("int (*(*)[2])[]", "int (*(*)[])[3]", "int (*(*)[2])[3]"),
        ("const row *", "row *", "const row *"),
        ("const struct s", "struct s", "struct s"),
        ("void", "int", "void"),
        ("missing_t", "int", "unknown"),
        ("missing_t", "struct s *", "struct s *"),
    ],
)
def test_other_conditionals(one, other, result):
    scope = scope_of(f"{PRELUDE} extern {declarator(one, 'a')}; extern {declarator(other, 'b')};")
    one, other = scope.lookup("a").type, scope.lookup("b").type
    assert conditional_type(one, other, False, False).spelling() == result
    assert conditional_type(other, one, False, False).spelling() == result


def declarator(type_name, name):
    return type_name.replace("*)", f"*{name})", 1) if "*)" in type_name else f"{type_name} {name}"


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("missing_t *a; int *b;", None),
        ("int n; int (*a)[n], (*b)[3];", None),
        ("int n; int (*a)[n]; long (*b)[3];", False),
        ("int a[] = {[4] = 1}, b[5];", None),
        ("int a(), b(int);", None),
        ("int a(); long b(int);", False),
        ("enum up a; unsigned b;", None),
        ("enum byte : unsigned char { B } a; unsigned char b;", True),
        ("enum byte : unsigned char { B } a; char b;", False),
        ("__builtin_va_list a; char *b;", None),
        ("unsigned __int64 a; unsigned long long b;", True),
        ("_BitInt(32) a; int b;", False),
        ("const volatile int c; typeof_unqual(c) a; int b;", True),
        ("const row c; typeof_unqual(c) a; int b[3];", True),
        ("int *const c; typeof_unqual(&c) a; int **b;", False),
    ],
)
def test_what_is_certain(text, answer):
    scope = scope_of(PRELUDE + text)
    one, other = scope.lookup("a").type, scope.lookup("b").type
    assert (compatible(one, other), compatible(other, one)) == (answer, answer)


def test_members_have_their_owners_qualifiers():
    scope = scope_of(PRELUDE + "const volatile struct s a; struct s b;")
    qualified, plain = scope.lookup("a").type, scope.lookup("b").type
    pointer, row = plain.record.fields
    assert member_type(plain, row) is row.type
    assert member_type(qualified, row) is member_type(qualified, row)
    assert member_type(qualified, row).decayed().inner.qualifiers == (True, False, True, False)
    assert member_type(qualified, pointer).unqualified() is pointer.type is pointer.type.unqualified()


def test_variable_lengths():
    scope = scope_of("int n; extern int (*a)[n], (*b)[2 + 1], (*c)[];")
    arrays = [scope.lookup(name).type.inner for name in "abc"]
    assert [(each.is_variable_length, each.size) for each in arrays] == [(True, 0), (False, 12), (False, 0)]
