"""Sizes, alignments and offsets of generated records are those of clang for each target, and of gcc.

POINTSTO_LAYOUT_SEEDS=20 makes a long run. POINTSTO_LAYOUT_COMPILERS adds others, such as avr-gcc.
"""

import os
import platform
import random

import pytest
from compilers import refuted, scope_of, versioned

SEEDS = int(os.environ.get("POINTSTO_LAYOUT_SEEDS", "1"))
RECORDS = 80
TARGETS = """
    x86_64-linux-gnu x86_64-linux-gnux32 i686-linux-gnu i686-linux-android i386-unknown-freebsd
    i386-apple-darwin x86_64-apple-macos arm64-apple-macos x86_64-w64-mingw32 i686-w64-mingw32
    x86_64-pc-cygwin i686-pc-windows-msvc x86_64-pc-windows-msvc aarch64-pc-windows-msvc arm-none-eabi
    thumbv7em-none-eabihf armeb-none-eabi arm-linux-gnueabihf armv7a-linux-androideabi aarch64-linux-gnu
    aarch64-none-elf mips-linux-gnu mips64el-linux-gnuabi64 powerpc-linux-gnu powerpc64le-linux-gnu
    s390x-linux-gnu sparc-linux-gnu sparc64-linux-gnu riscv32-unknown-elf riscv64-linux-gnu wasm32-wasi
    wasm32-unknown-emscripten msp430 bpf wasm64 hexagon mips64-linux-gnuabin32
"""
FLAGS = ["-fpack-struct", "-fpack-struct=4", "-fshort-enums", "-mms-bitfields"]
COMMANDS = [
    *(f"clang --target={target}" for target in TARGETS.split()),
    *(f"clang --target=x86_64-linux-gnu {flag}" for flag in FLAGS),
    "gcc",
]
COMMANDS += os.environ.get("POINTSTO_LAYOUT_COMPILERS", "").split()
if platform.machine() == "x86_64":
    COMMANDS += [f"gcc {flags}" for flags in (*FLAGS, "-m32", "-mx32", "-m32 -malign-double")]

PRELUDE = """
enum small { SMALL = 3 };
enum negative { NEGATIVE = -200 };
enum high { HIGH = 0x80000000 };
enum mixed { LOW = -1, TOP = 0xffffffff };
enum wide { NARROW, WIDE = 1ULL << 40, WIDER };
enum __attribute__((packed)) tiny { TINY = 200 };
typedef int aligned_int __attribute__((aligned(8)));
typedef long long loose __attribute__((aligned(2)));
typedef int byte_mode __attribute__((mode(QI)));
typedef short vector8 __attribute__((vector_size(8)));
typedef float vector16 __attribute__((vector_size(16)));
typedef float vector32 __attribute__((vector_size(32)));
"""
INTEGERS = ["char", "short", "int", "unsigned", "long", "long long", "_Bool", "enum small"]
SCALARS = [*INTEGERS, "void *", "float", "double", "long double", "float _Complex", "_Complex double"]
OTHERS = """long double _Complex, _Complex short, enum negative, enum high, enum mixed, enum wide, enum tiny,
    loose, byte_mode, vector8, vector16, vector32, __builtin_va_list, __SIZE_TYPE__, __WCHAR_TYPE__"""


class Generator:
    def __init__(self, seed, command):
        self.rng, self.command = random.Random(seed), command
        self.basic = scope_of("", versioned(command)).basic
        self.types = [*SCALARS, *(each.strip() for each in OTHERS.split(","))]
        if self.basic.machine.pointer == 8 and "s390x" not in command:  # clang 16 corrected that one
            self.types.append("__int128")
        if "clang" in command and "msp430" not in command and "bpf" not in command:
            self.types += [f"unsigned _BitInt({bits})" for bits in (3, 9, 24, 33, 64, 65, 128)]
        # gcc for i386 aligns a vector or an atomic union of 8 bytes as an integer, which is not modelled.
        if "-m32" in command:
            self.types.remove("vector8")
        self.records = []

    def attribute(self, chance):
        choices = ["packed", "packed", "aligned", *(f"aligned({1 << n})" for n in range(6))]
        return f"__attribute__(({self.rng.choice(choices)}))" if self.rng.random() < chance else ""

    def member(self, name, bit_fields):
        rng, kind = self.rng, self.rng.random()
        if rng.random() < bit_fields:
            type_ = rng.choice(INTEGERS)
            most = (
                1 if type_ == "_Bool" else 8 if "enum" in type_ else 8 * self.basic.named(*type_.split()).size
            )
            bits = rng.choice([0, 1, most, rng.randint(1, most), rng.randint(1, most)])
            if not bits:
                return f"{type_} : 0;"
            return f"{type_} {name if kind < 0.8 else ''} : {bits} {self.attribute(0.05)};"
        if kind < 0.04:
            return f"{rng.choice(['struct', 'union'])} {{ char {name}; {self.member(name + 'a', 0)} }};"
        if kind < 0.07:
            return f"{rng.choice(['aligned_int', '_Alignas(16) short', '_Alignas(double) char'])} {name};"
        if kind < 0.17 and "-m32" not in self.command:
            return f"_Atomic({rng.choice(SCALARS + self.records[:10])}) {name};"
        type_ = rng.choice(
            self.records[:20] if kind < 0.3 and self.records else rng.choice([self.types, INTEGERS])
        )
        return f"{type_} {name}{rng.choice(['', '', '', '[3]', '[2][1]'])} {self.attribute(0.1)};"

    def record(self):
        rng = self.rng
        keyword, name = rng.choice(["struct"] * 4 + ["union"]), f"r{len(self.records)}"
        bit_fields = rng.choice([0, 0.3, 0.8])
        members = [self.member(f"m{n}", bit_fields) for n in range(rng.randint(1, 6))] + ["char last;"]
        # gcc for i386 aligns some of these records less where they are members, which is not modelled.
        is_ms = (
            rng.random() < 0.1
            and "-m32" not in self.command
            and self.command.startswith(("gcc", "clang --target=x86_64", "clang --target=i686"))
        )
        style = "__attribute__((ms_struct))" if is_ms and platform.machine() == "x86_64" else ""
        text = f"{keyword} {style} {name} {{ {' '.join(members)} }} {self.attribute(0.2)} v{name};"
        self.records.append(f"{keyword} {name}")
        if rng.random() < 0.25:
            return f'_Pragma("pack(push, {1 << rng.randrange(5)})") {text} _Pragma("pack(pop)")'
        return text


@pytest.mark.parametrize("command", COMMANDS)
def test_records_are_laid_out_as_the_compiler_does(command):
    for seed in range(SEEDS):
        generator = Generator(f"{command} {seed}", command)
        lines = [generator.record() for _ in range(RECORDS)]
        # A member shows the alignment that counts, which is not always what `_Alignof` says.
        lines += [f"struct a{n} {{ char c; {name} x; }} va{n};" for n, name in enumerate(generator.records)]
        text = PRELUDE + "\n".join(lines)
        scope, claims = scope_of(text, versioned(command)), {}
        for n, name in enumerate(generator.records):
            for tag, variable in ((name, f"vr{n}"), (f"struct a{n}", f"va{n}")):
                type_ = scope.lookup(variable).type
                claims[f"sizeof({tag}) == {type_.size}"] = lines[n]
                for field in type_.record.fields:
                    if field.name and field.bits is None:
                        claims[f"__builtin_offsetof({tag}, {field.name}) == {field.offset}"] = lines[n]
        wrong = refuted(command, text, list(claims))
        assert not wrong, f"seed {seed}: not {wrong[0]} in {claims.get(wrong[0])}"


@pytest.mark.parametrize("command", COMMANDS)
def test_the_types_of_sizes_and_characters_are_the_targets(command):
    scope = scope_of(PRELUDE, versioned(command))
    basic = scope.basic
    types = {"sizeof 0": basic.size, "(char *)0 - (char *)0": basic.ptrdiff, 'L""[0]': basic.wchar}
    if basic.integer.width == 4:  # otherwise the compilers disagree
        types |= {'u""[0]': basic.char16, 'U""[0]': basic.char32}
    types |= {f"+{name}": scope.lookup(name).type.promoted() for name in ("SMALL", "HIGH", "TOP", "WIDER")}
    claims = [f"_Generic({value}, {type_.name}: 1, default: 0)" for value, type_ in types.items()]
    claims.append(f"((char)-1 > 0) == {int(basic.char.is_unsigned)}")
    assert refuted(command, PRELUDE, claims) == []
