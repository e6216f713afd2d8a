"""The compiler that a unit is built with, worked out from its name and flags. It is never run.

Where it compiles for this machine, the system's compiler stands in for it. Otherwise the macros come from
`targets.txt`, and if its C library is not installed, the system's headers are borrowed.
"""

import os
import re
from collections.abc import Iterator, Mapping
from typing import Final, NamedTuple

from pointsto_extractor.machine import Machine
from pointsto_extractor.preprocessor.model import Options
from pointsto_extractor.preprocessor.target_rules import Outcome
from pointsto_extractor.preprocessor.toolchain import BUILT_IN_FOLDER, Toolchain, ask_compiler
from pointsto_extractor.sources import normalise_path

_DEFINITION: Final = re.compile(r"^#define (\w+)(.*)", re.MULTILINE)
# What the system's compiler says that also holds for other targets.
_PORTABLE: Final = re.compile(
    r"__(?:FLT_|DBL_|LDBL_|DECIMAL|GNUC|STDC|ATOMIC|GCC_ATOMIC|GCC_HAVE_SYNC|ORDER|clang|llvm|VERSION|CHAR_BIT"
    r"|CHAR(?:16|32)_T|USER_LABEL|REGISTER_PREFIX|NO_INLINE|FINITE_MATH|BIGGEST|SIG_ATOMIC)"
)
_SIZE_MACROS: Final = ("POINTER", "LONG", "INT", "DOUBLE", "LONG_DOUBLE")  # in the order of Machine
# These headers replace the system's where those would describe this machine.
_BORROWING_FOLDER: Final = os.path.join(os.path.dirname(__file__), "borrowing")


class Target(NamedTuple):
    predefined: str  # #define lines
    machine: Machine
    include_paths: tuple[str, ...]
    borrowed_paths: tuple[str, ...] = ()
    has_posix: bool = True  # otherwise only ISO C's headers are borrowed


def resolve_target(host: Toolchain, options: Options) -> Target:
    macros = dict(_DEFINITION.findall(host.predefined))
    words = [f"host:{name}" for name in macros] + [f"assumed:{name}" for name in host.assumed]
    outcome = Outcome([*words, *options.target])
    settings = outcome.settings
    if settings["cross"]:
        macros = {name: body for name, body in macros.items() if _PORTABLE.match(name)}
        macros |= {name: f" {value}" for name, value in _size_macros(settings)}
    elif settings["resized"]:
        macros |= {name: f" {value}" for name, value in _size_macros(settings) if "WCHAR" in name}
    if settings["native"] and host.compiler:
        macros |= _macros_of_this_processor(host, settings["native"])
    for define in outcome.defines:
        name, equals, value = define.partition("=")
        if name.endswith("*"):
            macros = {each: body for each, body in macros.items() if not each.startswith(name[1:-1])}
        elif name.startswith("-"):
            macros.pop(name[1:], None)
        else:
            macros[name] = f" {value if equals else 1}"
    return Target(
        "".join(f"#define {name}{body}\n" for name, body in macros.items()),
        _machine(settings, macros),
        *_header_folders(host, options, bool(settings["cross"])),
        has_posix=bool(settings["posix"]),
    )


def _macros_of_this_processor(host: Toolchain, flag: str) -> dict[str, str]:
    native = ask_compiler(host.compiler, flag) or host
    usual = dict(_DEFINITION.findall(host.predefined))
    return {name: body for name, body in _DEFINITION.findall(native.predefined) if name not in usual}


def _machine(settings: Mapping[str, str], macros: Mapping[str, str]) -> Machine:
    usual = Machine()
    stated = [macros.get(f"__SIZEOF_{name}__", "").strip() for name in _SIZE_MACROS]
    pointer, long, integer, double, long_double = (
        int(each if each.isdecimal() else str(size)) for each, size in zip(stated, usual, strict=False)
    )
    alignment = int(settings["alignment"])
    return Machine(
        pointer,
        long,
        integer,
        double,
        long_double,
        settings["system"],
        alignment=alignment,
        long_double_alignment=int(
            settings["long_double_alignment"] or min(long_double & -long_double, alignment)
        ),
        bit_precise_alignment=int(settings["bit_precise_alignment"] or min(8, alignment)),
        vector_alignment=int(settings["vector_alignment"] or 0),
        biggest_alignment=int(settings["biggest_alignment"]),
        atomic=int(settings["atomic"]),
        va_list=int(settings["va_list"] or pointer),
        pack=int(settings["pack"] or 0),
        packed=bool(settings["packed"]),
        unnamed_bits_align=bool(settings["unnamed_bits_align"]),
        short_enums=settings["enums"] == "short",
        records=settings["records"],
        is_clang="__clang__" in macros,
        unsigned_char="__CHAR_UNSIGNED__" in macros,
        size_type=macros.get("__SIZE_TYPE__", usual.size_type).strip(),
        ptrdiff_type=macros.get("__PTRDIFF_TYPE__", usual.ptrdiff_type).strip(),
        wchar_type=macros.get("__WCHAR_TYPE__", usual.wchar_type).strip(),
    )


def _header_folders(
    host: Toolchain, options: Options, is_cross: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The target's own, and those that it borrows."""
    if options.standard_headers == "none":
        return (), ()
    built_in = (BUILT_IN_FOLDER,)
    own = options.compiler_paths
    if not is_cross:
        own = tuple(each for each in host.include_paths if _is_compilers_own(each) and each not in built_in)
    if options.standard_headers == "compiler":
        return own or built_in, ()
    if options.library_paths:
        return own + options.library_paths + built_in, ()
    if is_cross:
        return (*own, normalise_path(_BORROWING_FOLDER)), host.include_paths + built_in
    return host.include_paths, ()


def _is_compilers_own(folder: str) -> bool:
    return os.path.isfile(os.path.join(folder, "stdarg.h")) and not os.path.isfile(
        os.path.join(folder, "stdio.h")
    )


def _size_macros(settings: Mapping[str, str]) -> Iterator[tuple[str, object]]:
    """The macros from which <stdint.h>, <stddef.h> and <limits.h> are made."""
    pointer, long, integer = (int(settings[key]) for key in ("pointer", "long", "int"))
    wint = 2 if settings["system"] == "windows" else integer
    # For each size, the first type that has it, and the suffix of its constants.
    types = {8: ("long long", "LL"), long: ("long", "L"), 2: ("short", ""), integer: ("int", "")}
    types[1] = "char", ""
    sizes = {"SHORT": 2, "INT": integer, "LONG": long, "LONG_LONG": 8, "POINTER": pointer, "FLOAT": 4}
    sizes |= {"SIZE_T": pointer, "PTRDIFF_T": pointer, "WCHAR_T": int(settings["wchar"]), "WINT_T": wint}
    sizes |= {"DOUBLE": int(settings["double"]), "LONG_DOUBLE": int(settings["long_double"])}
    yield from ((f"__SIZEOF_{name}__", size) for name, size in sizes.items())
    named = {"SCHAR": 1, "SHRT": 2, "INT": integer, "LONG": long, "LONG_LONG": 8, "PTRDIFF": pointer}
    named |= {"WCHAR": sizes["WCHAR_T"], "WINT": wint, "SIZE": pointer}
    for kind in ("", "_LEAST", "_FAST"):
        named |= {f"{sign}INT{kind}{8 * size}": size for sign in ("", "U") for size in (1, 2, 4, 8)}
    named |= {"INTPTR": pointer, "UINTPTR": pointer, "INTMAX": 8, "UINTMAX": 8}
    for name, size in named.items():
        is_unsigned = (
            name[0] == "U" or name == "SIZE" or (name == "WCHAR" and settings["wchar_sign"] == "unsigned")
        )
        spelling, suffix = types[size]
        if size == long and name in settings["longs"].split(","):
            spelling, suffix = "long", "L"
        suffix = "U" * (is_unsigned and size >= integer) + {"LONG": "L", "LONG_LONG": "LL"}.get(name, suffix)
        yield f"__{name}_MAX__", f"{(1 << (8 * size - (not is_unsigned))) - 1:#x}{suffix}"
        yield f"__{name}_WIDTH__", 8 * size
        yield f"__{name}_TYPE__", f"{'unsigned' if is_unsigned else 'signed'} {spelling}"
        yield f"__{name}_C(c)", f"c ## {suffix}" if suffix else "c"
    if pointer == long == 8:
        yield from (("__LP64__", 1), ("_LP64", 1))
    elif pointer == integer == long == 4 and (
        settings["arch"] in ("i386", "x86_64") or settings["compiler"] == "clang"
    ):
        yield from (("__ILP32__", 1), ("_ILP32", 1))
    order = settings["endian"].upper()
    yield "__BYTE_ORDER__", f"__ORDER_{order}_ENDIAN__"
    yield "__FLOAT_WORD_ORDER__", f"__ORDER_{order}_ENDIAN__"
    if settings["compiler"] == "clang":
        yield f"__{order}_ENDIAN__", 1
