"""The macros, sizes and headers that follow from a command, held against the compilers that are installed."""

import re
import shutil
import subprocess

import pytest
from preprocessing import Folder, messages, texts

from pointsto_extractor.preprocessor import detect_toolchain
from pointsto_extractor.preprocessor.targets import resolve_target
from pointsto_extractor.preprocessor.toolchain import built_in_toolchain
from pointsto_extractor.sources import Sources
from pointsto_server.project.flags import parse_flags

# The macros that programs branch on.
TELLING = re.compile(
    r"""__SIZEOF_(POINTER|LONG|INT|DOUBLE|LONG_DOUBLE|SIZE_T|WCHAR_T)__|__BYTE_ORDER__|__CHAR_UNSIGNED__|__LP64__
    |__(x86_64|i386|aarch64|arm|thumb2?|mips|powerpc(64)?|s390x|sparc|m68k|wasm32|AVR|MSP430|ARMEL|ARMEB)__
    |__riscv(_xlen|_flen|_atomic)?|__ARM_ARCH(_PROFILE|_[67]E?M__|_8M_\w+)?|__ARM_PCS_VFP|__AVR_AT\w+
    |__(linux|unix|APPLE|MINGW32|MINGW64|ANDROID|wasi|EMSCRIPTEN|clang)__|_WIN(32|64)|_M_X64|_M_IX86
    |__OPTIMIZE(_SIZE)?__|__FAST_MATH__|__STDC_HOSTED__|__(SSE[23]?|SSE4_[12]|SSSE3|AVX2?)__""",
    re.VERBOSE,
)
CLANG_TARGETS = """
    arm-none-eabi thumbv7em-none-eabihf thumbv6m-none-eabi armeb-none-eabi arm-linux-gnueabihf
    aarch64-linux-gnu aarch64-none-elf aarch64-linux-android21 arm64-apple-macos i686-linux-gnu
    x86_64-w64-mingw32 i686-pc-windows-msvc x86_64-pc-windows-msvc x86_64-unknown-freebsd13 mips-linux-gnu
    mips64el-linux-gnuabi64 powerpc-linux-gnu powerpc64le-linux-gnu s390x-linux-gnu sparc64-linux-gnu
    wasm32-wasi msp430
"""
COMMANDS = [
    *(f"gcc {flags}" for flags in ("-O2", "-Os", "-O3 -O0", "-Ofast", "-ffreestanding -funsigned-char")),
    *(f"x86_64-linux-gnu-gcc {flags}" for flags in ("-m32", "-mx32", "-m32 -m64", "-mavx2", "-msse4.1")),
    *(f"clang-14 --target={target}" for target in CLANG_TARGETS.split()),
    *(f"arm-none-eabi-gcc -mthumb -mcpu=cortex-{cpu}" for cpu in ("m0plus", "m3", "m23", "m33", "a9", "r5")),
    "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16",
    "clang-14 -target riscv32-unknown-elf -march=rv32imafc",
    "clang-14 -target riscv64-linux-gnu -march=rv64gc",
    "avr-gcc -mmcu=atmega328p -Os",
]


def options_of(command, folder="/"):
    return parse_flags(command.split(), str(folder), Sources(), [])


def telling(predefined):
    found = re.findall(r"^#define (\w+) (.*)", predefined, re.MULTILINE)
    numbers = {f"'{letter}'": str(ord(letter)) for letter in "AMR"}
    return {name: numbers.get(value, value) for name, value in found if TELLING.fullmatch(name)}


@pytest.mark.parametrize("command", COMMANDS)
def test_macros_are_the_real_compilers(command):
    if not shutil.which(command.split()[0]):
        pytest.skip("this compiler is not installed")
    real = subprocess.check_output([*command.split(), "-dM", "-E", "-x", "c", "-"], input="", text=True)
    ours = resolve_target(detect_toolchain(), options_of(command))
    assert telling(ours.predefined) == telling(real)


@pytest.mark.parametrize(
    ("command", "sizes", "system"),
    [
        ("ccache /opt/bin/arm-none-eabi-gcc -mcpu=cortex-m4", (4, 4, 4), "none"),
        ("clang -target aarch64-linux-gnu", (8, 8, 4), "linux"),
        (r"C:\VC\bin\Hostx64\x64\CL.exe /c", (8, 4, 4), "windows"),
        (r"C:\VC\bin\Hostx64\x86\cl.exe /c", (4, 4, 4), "windows"),
        ("i686-w64-mingw32-gcc", (4, 4, 4), "windows"),
        ("avr-gcc -mmcu=attiny85", (2, 4, 2), "none"),
        ("sdcc -mmcs51", (2, 4, 2), "none"),
        ("iccarm --cpu Cortex-M3", (4, 4, 4), "none"),
        ("xtensa-esp32-elf-gcc", (4, 4, 4), "none"),
        ("riscv64-unknown-elf-gcc -march=rv32imac", (4, 4, 4), "none"),
    ],
)
@pytest.mark.parametrize("host", [detect_toolchain, built_in_toolchain])
def test_sizes_and_headers_of_other_targets(tmp_path, host, command, sizes, system):
    folder, options = Folder(tmp_path, toolchain=host()), options_of(command)
    machine = folder.preprocessor.target(options).machine
    assert (machine[:3], machine.system) == (sizes, system)
    headers = "".join(f"#include <{name}.h>\n" for name in ("stdlib", "stdint", "stdio", "string", "limits"))
    result = folder.run(f"{headers}#if UINTPTR_MAX == {256 ** sizes[0] - 1}U\nright\n#endif\n", options)
    assert (messages(result), texts(result)[-1]) == ([], "right")


def test_a_bare_machine_does_not_borrow_the_systems_own_headers(tmp_path):
    result = Folder(tmp_path, toolchain=detect_toolchain()).run(
        "#include <sys/epoll.h>\n", options_of("riscv32-none-elf-gcc")
    )
    assert messages(result) == ["cannot find header <sys/epoll.h>"]


def test_a_cross_compilers_own_headers_are_found_and_it_is_not_run(tmp_path):
    files = {"tc/bin/xtensa-lx106-elf-gcc": "", "tc/xtensa-lx106-elf/include/stdio.h": "its_stdio"}
    folder = Folder(tmp_path, files | {"tc/lib/gcc/xtensa-lx106-elf/8.4/include/stddef.h": "its_stddef"})
    options = options_of("tc/bin/xtensa-lx106-elf-gcc", tmp_path)
    assert folder.expand("#include <stdio.h>\n#include <stddef.h>\n", options) == "its_stdio its_stddef"


@pytest.mark.parametrize(
    ("flags", "found"),
    [
        ("-nostdinc", []),
        ("-nostdlibinc", ["stddef"]),
        ("--sysroot sdk", ["stddef", "board"]),
        ("--sysroot=sdk -I=/opt", ["stddef", "board", "extra"]),
        ("--sysroot=absent", ["stddef", "stdio"]),
    ],
)
def test_where_system_headers_come_from(tmp_path, flags, found):
    folder = Folder(tmp_path, {"sdk/usr/include/board.h": "", "sdk/opt/extra.h": ""}, detect_toolchain())
    names = ["stddef", "board", "extra"] + ["stdio"] * ("sdk" not in flags)
    text = "".join(f"#if __has_include(<{name}.h>)\n{name}\n#endif\n" for name in names)
    assert folder.expand(text, options_of(f"cc {flags}", tmp_path)).split() == found


def test_imacros_keeps_only_the_macros(tmp_path):
    folder = Folder(tmp_path, {"m.h": "dropped\n#define A a\n", "i.h": "A"})
    assert folder.expand("A", options_of("cc -include i.h -imacros m.h", tmp_path)) == "a a"
