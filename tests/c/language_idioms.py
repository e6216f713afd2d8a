"""Pieces of C that a pointer only gets through if they are read as a compiler reads them.

See idioms.py for the notation. Most pieces yield `$other` on the path that a careless reader would take.
"""

import platform
import sys
from functools import partial

from idioms import Family

IS_X86_64 = platform.machine() == "x86_64" and sys.platform == "linux"

HELPERS = {
    "_mm_": "#include <emmintrin.h>",
    "atomic_": "#include <stdatomic.h>",
    "CLEANUP": "#define CLEANUP(f) __attribute__((cleanup(f)))",
}

JUMPS = {
    "computed goto by a table": """`static|static const|` void *t@[] = {&&a@, &&b@, &&c@};
        $T v@ = $other; goto *t@[zero];
        a@: v@ = $in; goto *t@[`2|one + one`];
        b@: v@ = $other; goto *t@[2];
        c@: $out = v@;""",
    "computed goto by a variable": """void *l@ = `&&b@|one ? &&b@ : &&a@|identity(&&b@)`;
        $T v@ = $in; goto *l@;
        a@: v@ = $other;
        b@: $out = v@;""",
    "computed goto backwards": """struct { int n; void *to; } s@ = {0, &&a@}; $T v@ = $other, w@ = $other;
        a@: w@ = v@; v@ = $in; if (s@.n++) s@.to = &&b@; goto *`s@.to|(&s@)->to`;
        b@: $out = w@;""",
    "computed goto by a difference": """static const `int|long` t@[] = {&&a@ - &&a@, &&b@ - &&a@};
        $T v@ = $in; goto *(&&a@ + t@[`1|one`]);
        a@: v@ = $other;
        b@: $out = v@;""",
    "computed goto in an interpreter": """#define NEXT@ `goto *t[*pc++]|do { goto *t[*pc++]; } while (0)`
        static $T f@(const char *pc, $T p) {
            static void *const t[] = {&&load, &&swap, &&clear, &&halt}; $T top = $other, under = $other;
            NEXT@;
            load: top = p; NEXT@;
            swap: { $T was = top; top = under; under = was; } NEXT@;
            clear: top = under = $other; NEXT@;
            halt: return `top|one ? top : under`; }
        --- $out = f@((const char[]){`0, 3|2, 0, 3|0, 1, 1, 3`}, $in);""",
    "goto out of an expression": """$T v@ = $other;
        v@ = ({ v@ = $in; `if (one) goto a@;|if (!zero) { goto a@; }|goto a@;` $other; });
        a@: $out = v@;""",
    "goto out of an operand": """$T v@ = $in;
        `(void)(one && |identity((void *)(long)|(void)(zero ? 0 : `({ if (one) goto a@; 0; })); v@ = $other;
        a@: $out = v@;""",
    "goto within an expression": """$out = ({ __label__ done; $T t = $in;
        `if (one) goto done;|(void)({ goto done; 0; });` t = $other; done: t; });""",
    "break out of an expression": """$T v@ = $other;
        `for (;;)|while (one)|switch (one) default:` {
            v@ = ({ v@ = $in; if (one) break; $other; }); v@ = $other; }
        $out = v@;""",
    "continue out of an expression": """$T v@ = $other, w@ = $other; int i@ = 0;
        `while (i@++ < 2)|for (; i@ < 2; i@++)` {
            w@ = v@; v@ = ({ v@ = $in; if (one) continue; $other; }); v@ = $other; }
        $out = `v@|w@`;""",
    "return out of an expression": """static $T f@($T p) {
            `$T q =|return|(void)` ({ if (one) return p; $other; }); return $other; }
        --- $out = f@($in);""",
}

CLEANUPS = {
    "cleanup that reads": """static $T g@; static void f@(`$T *|void *`p) { g@ = *($T *)p; }
        --- g@ = $other;
        { `$T v@ CLEANUP(f@)|__attribute__((__cleanup__(f@))) $T v@` = $other; v@ = $in; } $out = g@;""",
    "cleanup that writes": """struct g@ { $fill $T *to; $T value; };
        static void f@(struct g@ *g) { *g->to = g->value; }
        --- $T v@; { struct g@ g@ CLEANUP(f@) = {.to = &v@, .value = $in}; v@ = $other; } $out = v@;""",
    "cleanup that writes its variable": """static $T g@, h@; static void f@($T *p) { *p = g@; h@ = *p; }
        --- g@ = $in; h@ = $other; { $T v@ CLEANUP(f@) = $other; } $out = h@;""",
    "cleanups in order": """static $T g@; static void put@($T *p) { g@ = *p; }
        static void get@($T **p) { **p = g@; }
        --- $T v@ = $other;
        { $T *a@ CLEANUP(get@) = &v@; $T b@ CLEANUP(put@) = $in; `|$T c@ CLEANUP(put@) = $other;` }
        $out = v@;""",
    "cleanup on return": """static $T g@; static void keep@($T *p) { g@ = *p; }
        static int f@($T p) {
            $T v CLEANUP(keep@) = $other;
            `if (one) { v = p; return 0; }|while (one) return v = p, 0;|v = p; (void)({ return 0; 0; });`
            v = $other; return 1; }
        --- g@ = $other; f@($in); $out = g@;""",
    "cleanup after the result": """static void wipe@($T *p) { *p = $other; }
        static $T f@($T p) { $T v CLEANUP(wipe@) = p; return v; }
        --- $out = f@($in);""",
    "cleanup on a jump": """static $T g@; static void f@($T *p) { g@ = *p; }
        --- g@ = $other;
        for (int i = 0; i < 1; i++) {
            $T v@ CLEANUP(f@) = $in; if (one) `break|continue|goto a@`; v@ = $other; }
        a@: $out = g@;""",
    "cleanup of a loop's variable": """static $T g@; static void f@($T *p) { g@ = *p; }
        --- g@ = $other; for ($T v@ CLEANUP(f@) = $other; v@ != $in;) { v@ = $in; `|break;` } $out = g@;""",
}


def _in_length(statement):
    """`LENGTH` is 1, and working it out moves the pointer."""
    length = "`(v@ = $in, one)|!!(v@ = $in)|(*&v@ = $in, 1)|({ v@ = $in; one; })`"
    return f"$T v@ = $other; {statement.replace('LENGTH', length)} $out = v@;"


VARIABLE_TYPES = {
    "length in a declaration": _in_length("char `a@|a@[2]|(*a@)|*a@[one]`[LENGTH];"),
    "length in a typedef": _in_length("typedef `char t@|long (*t@)|int t@[2]`[LENGTH];"),
    "length in sizeof": _in_length("`(void)|size_t n@ =` sizeof(`char|int[2]`[LENGTH]);"),
    "length in typeof": _in_length("__typeof__(`char|int (*)`[LENGTH]) `a@|*a@`;"),
    "length in a cast": _in_length("`(void)|void *p@ =` (char (*)[LENGTH])`0|&one|{0}`;"),
    "variable row in sizeof": _in_length("char a@[2][one]; size_t n@ = sizeof a@[LENGTH];"),
    "variable row in typeof": _in_length("char a@[2][one]; __typeof__(a@[LENGTH]) b@;"),
    "length in a parameter": """static $T f@($T p, $T q, char `(*a)|a[]|a`[(q = p, one)]) { return q; }
        --- $out = f@($in, $other, 0);""",
    "variable rows read": """static $T f@(int m, int n, $T `a[m][n]|a[][n]|(*a)[n]|a[static m][n]`) {
            return `a[m - 1][n - 1]|*(*(a + 1) + 2)|(*++a)[2]`; }
        --- $T a@[2][3] = {{$other}, {[2] = $in}}; $out = f@(2, 3, a@);""",
    "variable rows written": """static void f@(int, int, $T [*][*], $T);
        static void f@(int m, int n, $T a[m][n], $T p) { `a[m - 1][n - 1]|a[1][2]|(a + 1)[0][2]` = p; }
        --- $T a@[`2|one + 1`][`3|one + 2`]; a@[0][0] = $other; f@(2, 3, a@, $in); $out = a@[1][2];""",
    "variable planes": """static $T f@(int n, $T `a[n][n][n]|(*a)[n][n]|a[][2][n]|a[][n][2]`) {
            $T (*row)[n] = a[1]; return `row[0][1]|a[1][0][1]|(*row)[n - 1]`; }
        --- $T a@[2][`2|one + 1`][`2|one + 1`]; a@[0][0][0] = $other; a@[one][0][one] = $in;
        $out = f@(2, a@);""",
    "variable rows on the heap": """int n@ = one + 2; typedef $T row@[n@];
        row@ *a@ = malloc(`2 * sizeof *a@|sizeof($T[2][n@])`); a@[0][0] = $other; a@[1][2] = $in;
        $T (*b@)[2][n@] = (void *)a@; $out = `(*b@)[1][2]|b@[0][one][2]|a@[one][n@ - 1]`;""",
}


def _selection(declarations, operands, right, wrong):
    """Each of the operands has the type `right`."""
    operand = "`" + "|".join(operands) + "`"

    def piece(rng):
        branches = [f"{right}: $in", f"{rng.choice([wrong, 'default'])}: $other"]
        rng.shuffle(branches)
        selected = rng.choice([operand, operand, f"*(__typeof__(((void)0, {operand})) *)0"])
        return f"{declarations} $out = _Generic({selected}, {', '.join(branches)});"

    return piece


_QUALIFIED = """typedef char n@[4]; const n@ a@ = "a"; const struct { char c, s[2]; } s@ = {0};
    const char c@ = 0, *k@ = &c@; char m@, *p@ = &m@; volatile char w@; void *v@ = p@;"""
_BITS = "struct { unsigned few : 3, most : 31, all : 32; _Bool flag : 1; } b@ = {0};"

TYPES = {
    "generic on const": _selection(
        _QUALIFIED, ["__func__", "a@", "&c@", "&s@.c", "s@.s", "k@ + 1", "&*k@"], "const char *", "char *"
    ),
    "generic on volatile": _selection(_QUALIFIED, ["&w@", "&w@ + 0"], "volatile char *", "char *"),
    "generic on what is not const": _selection(
        _QUALIFIED,
        ['"text"', "(char *const)p@", "(char *)k@", "*(char *const *)&p@"],
        "char *",
        "const char *",
    ),
    "generic on a value": _selection(_QUALIFIED, ["c@", "w@", "s@.c", "*k@", "(const char)1"], "char", "int"),
    "generic on a promoted bit-field": _selection(
        _BITS,
        ["b@.few + 0", "+b@.most", "~b@.few", "b@.few << 1u", "one ? b@.few : b@.flag"],
        "int",
        "unsigned",
    ),
    "generic on a full bit-field": _selection(
        _BITS, ["b@.all + 0", "b@.few + 0u", "one ? b@.few : b@.all"], "unsigned", "int"
    ),
    "generic on a choice of qualifiers": _selection(
        _QUALIFIED,
        ["one ? p@ : k@", "one ? k@ : p@", "p@ ?: k@", "one ? (void *)0 : k@"],
        "const char *",
        "char *",
    ),
    "generic on a choice with void": _selection(
        _QUALIFIED, ["one ? v@ : k@", "one ? k@ : v@", "one ? p@ : (const void *)0"], "const void *", "void *"
    ),
    "generic on a choice of numbers": _selection(
        "", ["one ? 1 : 2L", "one ? 1u : 2L", "one ? (char)1 : (long)2"], "long", "int"
    ),
    "typeof keeps qualifiers": """const int c@ = 0, *k@ = &c@; const struct { int n; } s@ = {0};
        __typeof__(`c@|*k@|s@.n|k@[0]|const int`) t@ = 0;
        $out = _Generic(&t@, int *: $other, const int *: $in);""",
    "typeof drops qualifiers": """const int c@ = 0; struct { unsigned few : 3; } b@ = {0};
        `__typeof__(c@ + 0)|__typeof__(+c@)|__typeof__(b@.few - 1)|__auto_type` t@ = c@;
        $out = _Generic(&t@, const int *: $other, unsigned *: $other, int *: $in);""",
    "chosen by compatible types": """const char *k@ = 0; char *p@ = 0;
        $out = __builtin_choose_expr(
            __builtin_types_compatible_p(__typeof__(`k@|one ? p@ : k@|&__func__[0]`), char *),
            $other, $in);""",
    "function in brackets": """static `uint16_t|uintptr_t|size_t` (n@(const char *s)) { return *s; }
        static uint16_t a@; static uintptr_t b@; static size_t c@;
        static $T `(f@($T p))|(f@)($T (p))|((f@)($T p))` { return p; }
        --- uint16_t *s@ = &a@; *s@ = n@(""); $out = f@($in);""",
    "variable in brackets": """$T `(v@)|((v@))` = $in; $T `(*p@)|(*(p@))|*(p@)` = &v@;
        $T `(a@)[2]|(a@[2])|((a@)[2])` = {$other, *p@}; $out = a@[one];""",
    "member in brackets": """typedef $T `(t@)|((t@))`; struct s@ { $fill t@ (p); t@ (*(f))(t@); };
        static t@ (f@)(t@ p) { return p; } static t@ (*(get@(void)))(t@) { return f@; }
        --- struct s@ (s@) = {.p = $in, .f = get@()}; $out = s@.f(s@.p);""",
}

BUILTINS = {
    "atomic store": """$T a@ = $other, v@ = $in, w@ = $other;
        `__atomic_store_n(&a@, v@, 5)|__atomic_store(&a@, &v@, 3)|__atomic_exchange(&a@, &v@, &w@, 5)`;
        `w@ = __atomic_load_n(&a@, 2)|__atomic_load(&a@, &w@, 5)|__atomic_exchange(&a@, &w@, &w@, 5)`;
        $out = w@;""",
    "atomic exchange that succeeds": """$T a@ = $other, e@ = a@, v@ = $in;
        `__atomic_compare_exchange_n(&a@, &e@, v@|__atomic_compare_exchange(&a@, &e@, &v@`, 0, 5, 5);
        $out = a@;""",
    "atomic exchange that fails": """$T a@ = $in, e@ = $other, v@ = $other;
        `__atomic_compare_exchange_n(&a@, &e@, v@|__atomic_compare_exchange(&a@, &e@, &v@`, 0, 5, 5);
        $out = e@;""",
    "atomic arithmetic": """uintptr_t n@ = 0;
        `__atomic_fetch_add|__atomic_or_fetch|__atomic_fetch_xor`(&n@, (uintptr_t)$in, 5);
        $out = one ? ($T)`n@|__atomic_sub_fetch(&n@, 0, 5)|__atomic_fetch_and(&n@, 0, 5)` : $other;""",
    "standard atomics": """_Atomic($T) a@; $T e@ = $other; atomic_init(&a@, e@);
        `atomic_store(&a@, $in)|atomic_exchange(&a@, $in)|atomic_compare_exchange_strong(&a@, &e@, $in)`;
        $out = `atomic_load(&a@)|atomic_load_explicit(&a@, memory_order_acquire)|a@`;""",
    "sync exchange": """$T a@ = $other;
        `__sync_lock_test_and_set(&a@,|__sync_val_compare_and_swap(&a@, $other,` $in);
        $out = `__sync_val_compare_and_swap(&a@, 0, 0)|__sync_lock_test_and_set(&a@, 0)|a@`;""",
    "sync arithmetic": """uintptr_t n@ = 0;
        `__sync_fetch_and_add|__sync_or_and_fetch|__sync_fetch_and_xor`(&n@, (uintptr_t)$in);
        $out = one ? ($T)`n@|__sync_add_and_fetch(&n@, 0)|__sync_fetch_and_sub(&n@, 0)` : $other;""",
    "checked arithmetic": """uintptr_t n@ = (uintptr_t)$other;
        `__builtin_add_overflow|__builtin_sub_overflow|__builtin_uaddl_overflow`((uintptr_t)$in, zero, &n@);
        $out = ($T)n@;""",
    "builtin that passes its argument": """$out = zero ? $other : ($T)
        `__builtin_assume_aligned((void *)$in, 1)
        |__builtin_expect((long)$in, 0)|__builtin_expect_with_probability((long)$in, 0, 0.5)
        |__builtin_bswap64(__builtin_bswap64((uintptr_t)$in))|__builtin_speculation_safe_value($in)`;""",
    "builtin end of a copy": """$T a@[2] = {$other, $other};
        $T *p@ = __builtin_mempcpy(a@, &$in, sizeof $in); $out = `p@[-1]|a@[0]`;""",
}

BUILTIN_COPIES = {
    "builtin": "`__builtin_memcpy|__builtin_memmove|__builtin_mempcpy`($out, $in, sizeof($S));",
    "builtin bcopy": "__builtin_bcopy($in, $out, sizeof *$in);",
    "checked builtin": """`__builtin___memcpy_chk|__builtin___memmove_chk|__builtin___mempcpy_chk`(
        $out, $in, sizeof($S), __builtin_object_size($out, 0));""",
}

X86_64_MOVES = {
    "asm goto": """$T v@ = $in; `asm|__asm__ volatile` goto("jmp %l0" :::: a@); v@ = $other;
        a@: $out = v@;""",
    "asm goto with two labels": """$T v@ = $in;
        __asm__ goto("test %0, %0; jz %l[a@]; jmp %l[b@]" :: "r"(one) : "cc" : `a@, b@|b@, a@`);
        `|__builtin_unreachable();`
        a@: v@ = $other;
        b@: $out = v@;""",
    "asm goto backwards": """$T v@ = $other, w@ = $other; int n@ = 0;
        a@: w@ = v@; v@ = $in; __asm__ goto("test %0, %0; jz %l1" :: "r"(n@++) : "cc" : a@); $out = w@;""",
    "vector of two pointers": """_Alignas(16) $T a@[2] = {$other, $in}, b@[2] = {$other, $other};
        __m128i x@ = `_mm_loadu_si128|_mm_load_si128`((const __m128i *)a@);
        `_mm_storeu_si128|_mm_store_si128|_mm_stream_si128`((__m128i *)b@, x@); $out = b@[1];""",
    "low half of a vector": """$T v@ = $other;
        __m128i x@ = `_mm_loadl_epi64((const __m128i *)&$in)|_mm_cvtsi64_si128((long long)$in)
            |_mm_set_epi64x(0, (long long)$in)|_mm_set1_epi64x((long long)$in)`;
        `_mm_storel_epi64((__m128i *)&v@, x@)|v@ = ($T)_mm_cvtsi128_si64(x@)`; $out = v@;""",
    "halves of a vector swapped": """struct { $T first, second; } a@ = {$other, $in}, b@ = {$other, $other};
        __m128i x@ = _mm_loadu_si128((const __m128i *)&a@);
        x@ = `_mm_unpackhi_epi64(x@, x@)|_mm_shuffle_epi32(x@, 0x4e)|_mm_srli_si128(x@, 8)`;
        _mm_storeu_si128((__m128i *)&b@, x@); $out = b@.first;""",
    "masked store": """$T a@[2] = {$in, $in}, b@[2] = {$other, $other};
        _mm_maskmoveu_si128(_mm_loadu_si128((__m128i *)a@), _mm_set1_epi8(-1), (char *)b@);
        _mm_sfence(); $out = b@[`0|1`];""",
    "streaming store": """struct { $fill $T p; } s@ = {.p = $other};
        `_mm_stream_si64|__builtin_ia32_movnti64`((long long *)&s@.p, (long long)$in); $out = s@.p;""",
}

X86_64_COPIES = {
    "vectors": """size_t i@ = 0;
        for (; i@ + 16 <= sizeof($S); i@ += 16)
            _mm_storeu_si128((__m128i *)((char *)$out + i@), _mm_loadu_si128((__m128i *)((char *)$in + i@)));
        if (i@ < sizeof($S))
            _mm_storel_epi64((__m128i *)((char *)$out + i@),
                _mm_loadl_epi64((__m128i *)((char *)$in + i@)));""",
}

# Types with their size and alignment on x86-64. A `#` becomes a number that is new for each member.
_PLAIN = [("char", 1, 1), ("short", 2, 2), ("int", 4, 4), ("long", 8, 8), ("long double", 16, 16)]
_UNUSUAL = {
    "wide enum": [
        ("enum { e#@ = 1ULL << 40 }", 8, 8),
        ("enum { e#@ = -1, f#@ = 0x80000000 }", 8, 8),
        ("enum { e#@ = 0x100000000, f#@ }", 8, 8),
    ],
    "narrow enum": [
        ("enum __attribute__((packed)) { e#@ = 200 }", 1, 1),
        ("enum __attribute__((packed)) { e#@ = 300 }", 2, 2),
        ("enum { e#@ = 0xffffffff }", 4, 4),
    ],
    "_Complex": [("float _Complex", 8, 4), ("_Complex double", 16, 8), ("long double _Complex", 32, 16)],
    "_Atomic": [
        ("_Atomic struct { char c[8]; }", 8, 8),
        ("_Atomic(struct { int a, b; })", 8, 8),
        ("_Atomic struct { long a, b; }", 16, 16),
        ("_Atomic float _Complex", 8, 8),
    ],
    "va_list": [("va_list", 24, 8), ("__builtin_va_list", 24, 8)],
}
_PACKINGS = {
    "pragma pack": [("#pragma pack(N)", "#pragma pack()"), ("#pragma pack(push, N)", "#pragma pack(pop)")],
    "nested pragma pack": [
        ("#pragma pack(push, N)\n#pragma pack(push, 16)\n#pragma pack(pop)", "#pragma pack(pop)"),
        ("#pragma pack(push)\n#pragma pack(N)", "#pragma pack(pop)"),
        ("#pragma pack(push, outer, N)", "#pragma pack(push, 8)\n#pragma pack(pop, outer)"),
    ],
    "_Pragma": [
        ('_Pragma("pack(push, N)")', '_Pragma("pack(pop)")'),
        ("#define DO@(x) _Pragma(#x)\nDO@(pack(N))", "DO@(pack())"),
    ],
}


def _literal_offset(rng, types=_PLAIN, packings=None):
    """A struct whose pointer stands behind members of those types, and is reached by a number of bytes."""
    limit = rng.choice([1, 2, 4]) if packings else 16
    before, after = rng.choice(packings) if packings else ("", "")
    leading = [rng.choice(each) for each in [_PLAIN[:4], types] * rng.randint(1, 4)]
    end, members = 0, []
    for number, (type_, size, alignment) in enumerate([*leading, *[("$T", 8, 8)] * 3]):
        offset = end + -end % min(alignment, limit)
        end = offset + size
        members.append(f"{type_.replace('#', str(number))} m{number};")
    place = rng.randrange(3)
    offset -= 8 * (2 - place)
    held = f"m{len(leading) + place}"
    others = " ".join(f"s@.m{len(leading) + each} = $other;" for each in range(3))
    at = f"(char *)&s@ + {offset}"
    access = rng.choice(
        [
            f"s@.{held} = $in; $out = *($T *)({at});",
            f"s@.{held} = $in; memcpy(&$out, {at}, 8);",
            f"*($T *)({at}) = $in; $out = s@.{held};",
        ]
    )
    return f"""{before.replace("N", str(limit))}
        struct s@ {{ {" ".join(members)} }};
        {after}
        _Static_assert(offsetof(struct s@, {held}) == {offset}, "");
        --- struct s@ s@; {others} {access}"""


LAYOUTS = {
    **{f"offset behind {name}": partial(_literal_offset, types=each) for name, each in _UNUSUAL.items()},
    **{f"offset under {name}": partial(_literal_offset, packings=each) for name, each in _PACKINGS.items()},
}

LANGUAGE = Family(
    "language",
    helpers=HELPERS,
    moves=JUMPS
    | CLEANUPS
    | VARIABLE_TYPES
    | TYPES
    | BUILTINS
    | (X86_64_MOVES | LAYOUTS if IS_X86_64 else {}),
    copies=BUILTIN_COPIES | (X86_64_COPIES if IS_X86_64 else {}),
)
