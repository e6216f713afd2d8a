"""A file that is compiled in several ways. Each is a unit of its own, numbered from 1. Other units have 0."""

import re
from collections.abc import Iterable
from hashlib import blake2b
from typing import Final

import msgspec

from .facts import Unit
from .preprocessor import Options

_EXPORT: Final = re.compile(r'__attribute__ \( \( _*visibility_* \( "\w+" \) \) \) |__declspec \( dll\w+ \) ')


def variants_of(options: Options) -> dict[int, Options]:
    if not options.variants:
        return {0: options}
    return dict(enumerate((msgspec.structs.replace(options, variants=()), *options.variants), 1))


def numbered(path: str, variant: int) -> str:
    """It names one variant, where the path alone would mean any of them."""
    return f"{path}#{variant}" if variant else path


def unit_name(path: str, variant: int) -> str:
    """The first has the file's own name, so every file that is analysed is the name of a unit."""
    return path if variant == 1 else numbered(path, variant)


def fingerprint(unit: Unit, tokens: Iterable[str]) -> str:
    """Equal for variants that are the same to the analysis, as for a static and a shared library."""
    text = _EXPORT.sub("", " ".join(tokens))
    ends = [offset + routine.length for offset, routine in zip(unit.offsets, unit.routines, strict=True)]
    rest = msgspec.msgpack.encode((ends, unit.shapes, unit.problems, unit.machine))
    return blake2b(text.encode(errors="replace") + rest, digest_size=16).hexdigest()
