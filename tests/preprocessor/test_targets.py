"""The macros, sizes and headers that follow from a command, held against the compilers that are installed."""

import re
import shutil
import subprocess

import pytest
from msgspec.structs import replace
from preprocessing import Folder, messages, texts

from pointsto_extractor.preprocessor import Toolchain, detect_toolchain
from pointsto_extractor.preprocessor.targets import resolve_target
from pointsto_extractor.preprocessor.toolchain import built_in_toolchain
from pointsto_extractor.sources import Sources
from pointsto_server.project.flags import parse_flags

# The macros that programs branch on.
TELLING = re.compile(
    r"""__SIZEOF_(POINTER|LONG|INT|INT128|DOUBLE|LONG_DOUBLE|SIZE_T|PTRDIFF_T|WCHAR_T|WINT_T)__|__CHAR_UNSIGNED__
    |__BYTE_ORDER__|_+(BIG|LITTLE)_ENDIAN_*|_+I?LP(32|64)_*|__(ARM|AARCH64|MIPS)E[BL]__
    |__(x86_64|amd64|i386|aarch64|arm(64)?|thumb2?|mips(64)?|(powerpc|ppc|PPC)(64)?|s390x?|sparc|arch64|m68k)__
    |__(wasm(32|64)?|AVR|MSP430|bpf|BPF|hexagon|lanai|xcore|ve|NVPTX|AMDGCN|AMDGPU|R600)__
    |__riscv(_xlen|_flen|_atomic|_mul|_compressed)?|__mips|_MIPS_S(IM|ZLONG|ZPTR)|_CALL_ELF|__(ALTIVEC|VSX)__
    |__ARM_ARCH(_PROFILE|_[67]E?[AM]__|_8M_\w+)?|__ARM_(PCS_VFP|NEON|BIG_ENDIAN)|__SOFTFP__|__AVR_AT\w+
    |__ARM_FEATURE_(CLZ|DSP|SIMD32|CRC32|CRYPTO|AES|SHA2|SVE|ATOMICS|DOTPROD)
    |__(linux|gnu_linux|unix|APPLE|MACH|MINGW32|MINGW64|CYGWIN|ANDROID|wasi|EMSCRIPTEN|clang)__|_AIX|__sun
    |__((Free|Net|Open)BSD|DragonFly|HAIKU|Fuchsia|GNU|MVS|rtems)__|_WIN(32|64)|_M_(X64|IX86|ARM|ARM64)|_X86_
    |__OPTIMIZE(_SIZE)?__|__FAST_MATH__|__STDC_HOSTED__
    |__(SSE[23]?|SSE4_[12]|SSSE3|AVX2?|AVX512(F|BW|VL)|POPCNT|BMI2?|FMA|F16C|LZCNT|PCLMUL|AES|SHA)__""",
    re.VERBOSE,
)
# Each machine of `clang -print-targets`, alone, and then each system that the table has.
CLANG_TARGETS = """
    aarch64 aarch64_be amdgcn arm arm64 armeb avr bpf bpfeb bpfel hexagon lanai m68k mips mips64 mips64el
    mipsel msp430 nvptx nvptx64 ppc32 ppc32le ppc64 ppc64le r600 riscv32 riscv64 sparc sparcel sparcv9 systemz
    thumb thumbeb ve wasm32 wasm64 i686 x86_64 xcore arm64_32-apple-watchos arm64-apple-ios arm-none-eabi
    thumbv7em-none-eabihf thumbv6m-none-eabi thumbv8m.main-none-eabi armeb-none-eabi arm-linux-gnueabi
    arm-linux-gnueabihf armv7l-linux-gnueabihf armv7a-linux-androideabi armv7-apple-ios thumbv7-windows-msvc
    aarch64-linux-gnu aarch64-none-elf aarch64-linux-android21 arm64-apple-macos aarch64-pc-windows-msvc
    i686-linux-gnu i686-linux-android i686-w64-mingw32 i686-pc-windows-msvc i686-pc-cygwin i686-pc-hurd-gnu
    x86_64-linux-gnu x86_64-linux-gnux32 x86_64-linux-android x86_64-apple-macos x86_64-w64-mingw32
    x86_64-pc-windows-msvc x86_64-pc-cygwin x86_64-unknown-freebsd12 x86_64-netbsd x86_64-openbsd
    x86_64-dragonfly x86_64-solaris x86_64-haiku x86_64-fuchsia arm-rtems mips-linux-gnu
    mips64el-linux-gnuabi64 mips64-linux-gnuabin32 mipsisa32r6el-linux-gnu powerpc-linux-gnu
    powerpc64le-linux-gnu powerpc-ibm-aix powerpc64-ibm-aix riscv64-linux-gnu s390x-linux-gnu s390x-ibm-zos
    sparc64-linux-gnu wasm32-wasi wasm32-unknown-emscripten
"""
X86_PROCESSORS = """
    x86-64-v2 x86-64-v3 x86-64-v4 nocona core2 nehalem westmere silvermont goldmont sandybridge ivybridge
    haswell broadwell skylake skylake-avx512 cascadelake icelake-server alderlake sapphirerapids znver1 znver3
"""
X86_FLAGS = ["-m32", "-mx32", "-m32 -m64", "-mavx2", "-msse4.1", "-mavx512bw", "-march=haswell -mno-avx2"]
COMMANDS = [
    *(f"gcc {flags}" for flags in ("-O2", "-Os", "-O3 -O0", "-Ofast", "-ffreestanding -funsigned-char")),
    "gcc -march=native",
    *(
        f"x86_64-linux-gnu-gcc {flags}"
        for flags in (*X86_FLAGS, "-m32 -march=native", "-march=native -mno-avx")
    ),
    *(f"clang-14 --target={target}" for target in CLANG_TARGETS.split()),
    *(f"clang-14 --target=x86_64-linux-gnu -march={each}" for each in X86_PROCESSORS.split()),
    *(
        f"clang-14 --target=aarch64 -march=armv8{each}"
        for each in ("-a+crc", ".2-a+crypto+sve", ".2-a+dotprod")
    ),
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


@pytest.mark.parametrize(
    ("assumed", "command", "present", "absent"),
    [
        (("amd64", "win32"), "cc", "_WIN32 _WIN64 _MSC_VER _M_X64", "__GNUC__ __LP64__ __linux__"),
        (("amd64", "win32"), "gcc.exe", "_WIN32 __MINGW64__ __GNUC__ __x86_64__", "_MSC_VER __LP64__"),
        (("arm64", "win32"), "clang", "_WIN32 _MSC_VER __clang__ __aarch64__", "__MINGW32__"),
        (("amd64", "win32"), "arm-none-eabi-gcc", "__arm__ __GNUC__", "_WIN32 __MINGW32__"),
        (("arm64", "darwin"), "cc", "__APPLE__ __aarch64__ __LP64__", "_WIN32 __linux__"),
        (("x86_64", "linux"), "cc -march=native", "__linux__ __x86_64__ __LP64__ __AVX2__", "_WIN32"),
        (("riscv64", "linux"), "cc", "__linux__ __LP64__", "__x86_64__"),
    ],
)
def test_with_no_compiler_the_macros_are_those_of_this_system(assumed, command, present, absent):
    host = replace(built_in_toolchain(), assumed=assumed)
    defined = set(re.findall(r"#define (\w+)", resolve_target(host, options_of(command)).predefined))
    assert defined.intersection(f"{present} {absent}".split()) == set(present.split())


def test_a_build_with_cl_does_not_get_the_macros_of_an_installed_mingw():
    mingw = resolve_target(built_in_toolchain(), options_of("x86_64-w64-mingw32-gcc")).predefined
    for command, is_microsoft in {"cl": True, "clang-cl": True, "gcc": False, "cc": False}.items():
        macros = resolve_target(Toolchain(predefined=mingw), options_of(command)).predefined
        assert ("_MSC_VER" in macros, "__MINGW32__" not in macros) == (is_microsoft, is_microsoft)


@pytest.mark.parametrize(
    ("command", "pointer"), [("tricore-elf-gcc", 4), ("clang --target=newcpu64", 8), ("musl-gcc", None)]
)
def test_an_unknown_target_gets_a_notice_and_not_this_machines_macros(command, pointer):
    notices = []
    target = resolve_target(detect_toolchain(), parse_flags(command.split(), "/", Sources(), notices))
    assert [f"{pointer}-byte pointers" in each for each in notices] == ([True] if pointer else [])
    assert (target.machine.system == "none") == bool(pointer)


@pytest.mark.parametrize(
    "flags",
    ["-Wp,-DA=1 -UA", "-Wp,-UA -DA=1", "-Wp,-UA,-DA=2 -DA=1", "-Xpreprocessor -DA=2 -DA=1", "-DA -UA"],
)
def test_flags_for_the_preprocessor_come_last(tmp_path, flags):
    real = subprocess.check_output(["gcc", *flags.split(), "-w", "-E", "-P", "-"], input="A", text=True)
    assert Folder(tmp_path).expand("A", options_of(f"gcc {flags}")) == real.strip()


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
