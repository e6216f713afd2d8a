"""What library functions do, as one table: the files in `tables/`, and the user's own.

Extraction reads only the part for the C library and the compiler, so no cached unit depends on the user's.
"""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.resources import files
from typing import Final

from msgspec import Struct

from ..facts import CallSite
from .model import Model
from .notation import BadEntry, Entry, entries, parse

_STANDARD: Final = ("libc.txt", "compiler.txt")
_CHECKED: Final = re.compile(r"__(\w+)_chk")
# What headers put before a function's name: glibc's for a dialect, Zephyr's and FreeRTOS's for a system call.
_PREFIX: Final = re.compile(r"^(?:__isoc99_|__isoc23_|z_impl_|MPU_)")
_VECTOR_INSTRUCTIONS: Final = ("_mm", "__builtin_ia32_", "__builtin_neon_", "__builtin_aarch64_")


class Library(Struct, frozen=True):
    """The table, with what the user adds to it."""

    own: dict[str, Model] = {}
    allocators: tuple[str, ...] = ()  # these replace even a function that the program defines

    def model(self, linked_name: str) -> Model | None:
        """A header may declare a function static, and leave its body to another that is generated."""
        name = linked_name.rpartition(":")[2]
        if name in self.allocators:
            return standard_model("malloc")
        if found := self.own.get(name) or standard_model(linked_name):
            return found
        name = _PREFIX.sub("", name)
        entry = table(is_standard=False).get(name)
        return self.own.get(name) or (_parsed(entry) if entry else None)


def read_models(texts: Iterable[tuple[str, str]]) -> tuple[dict[str, Model], list[str]]:
    """From files by their names, with a notice for each entry that is left out. A later file wins."""
    found, notices = dict[str, Model](), []
    for path, text in texts:
        lines: dict[str, int] = {}
        for entry in entries(text):
            try:
                model = parse(entry)
                if "lookup" in model.flags:
                    raise BadEntry(entry.line, "`lookup` is only for the C library")
                for name in lines.keys() & entry.names:
                    raise BadEntry(entry.line, f"`{name}` already has an entry, on line {lines[name]}")
            except BadEntry as fault:
                notices.append(f"{path}:{fault.line}: {fault}; this entry is left out")
            else:
                found.update(dict.fromkeys(entry.names, model))
                lines.update(dict.fromkeys(entry.names, entry.line))
    return found, notices


def plain_name(name: str) -> str:
    """The function of the C library that a builtin, or a checked variant, stands for."""
    if not name.startswith("__"):
        return name
    plain = _PREFIX.sub("", name.removeprefix("__builtin_"))
    if checked := _CHECKED.fullmatch(plain):
        plain = checked[1]
    return plain if is_modelled(plain) else name


def is_modelled(name: str) -> bool:
    """Whether it is the C library's or the compiler's. Any other library may be part of the project."""
    return name in table(is_standard=True)


@lru_cache(maxsize=10_000)
def standard_model(name: str) -> Model | None:
    if not is_modelled(name) and name.startswith(("__builtin_", *_VECTOR_INSTRUCTIONS)):
        name = "__builtin"
    entry = table(is_standard=True).get(name)
    return _parsed(entry) if entry else None


def is_unknown_builtin(name: str) -> bool:
    return name.startswith("__builtin_") and not (name.startswith(_VECTOR_INSTRUCTIONS) or is_modelled(name))


def is_look_up(name: str) -> bool:
    """Whether it gives the address of the function or variable that its string names."""
    model = standard_model(name)
    return model is not None and "lookup" in model.flags


def looked_up_name(call: CallSite) -> str:
    """The literal name that a call asks the loader for. With RTLD_NEXT, it means another library's."""
    is_asked = call.format and is_look_up(call.callee) and call.arguments[0].constant != -1
    return (call.format or "") if is_asked else ""


@cache
def table(is_standard: bool) -> dict[str, Entry]:
    """Of the C library and the compiler, or of all other libraries."""
    found: dict[str, Entry] = {}
    for file in files(__name__).joinpath("tables").iterdir():
        if file.name.endswith(".txt") and (file.name in _STANDARD) == is_standard:
            for entry in entries(file.read_text(encoding="utf-8")):
                found.update(dict.fromkeys(entry.names, entry))
    return found


_parsed = cache(parse)
