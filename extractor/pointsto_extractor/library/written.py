"""Which arguments a library call writes through. `writes.txt` holds the exceptions to the general rule."""

import re
from functools import cache
from importlib.resources import files
from typing import Final, NamedTuple

from ..facts import CALLBACK, IN_INTEGER, NO_ADDRESS, Argument, CallSite
from . import model

_ENTRY: Final = re.compile(r"(\**)a(\d)(\[(?:a(\d))?\])?")
_COUNT_DIRECTIVE: Final = re.compile(r"%[hljzt]*n")


class Written(NamedTuple):
    argument: Argument
    size: int  # 0 if it is not known
    loads: int = 0  # how many pointers lie between the argument and the bytes


def written(function: str, call: CallSite) -> list[Written]:
    entries, arguments = _table().get(function), call.arguments
    if entries is None:
        return _by_prototype(arguments, is_known=model(function) is not None)
    found = []
    if "rest" in entries or _COUNT_DIRECTIVE.search(call.format or ""):
        # With no prototype, nothing says where the extra arguments start.
        found += _by_prototype(arguments[call.named :] or arguments, is_known=True)
    for match in filter(None, map(_ENTRY.fullmatch, entries)):
        stars, number, brackets, count = match.groups()
        for argument in arguments[int(number) - 1 : int(number)]:
            size = 0 if brackets or stars else _element_size(argument)
            if count and int(count) <= len(arguments):
                size = max(arguments[int(count) - 1].constant or 0, 0)
            found.append(Written(argument, size, len(stars)))
    return [each for each in found if each.argument.node]


def distinct(functions: list[str]) -> list[str]:
    """Of those that nothing is known about, one stands for all. A pointer may lead to hundreds."""
    unknown = [each for each in functions if each not in _table() and model(each) is None]
    repeats = set(unknown[1:]) - set(unknown[:1])
    return [each for each in functions if each not in repeats]


def _by_prototype(arguments: list[Argument], is_known: bool) -> list[Written]:
    pointers = [each for each in arguments if each.node and each.passes not in (NO_ADDRESS, CALLBACK)]
    found = [
        Written(each, _element_size(each))
        for each in pointers
        if not each.read_only and not (is_known and each.passes == IN_INTEGER)
    ]
    return found if is_known else found + [Written(each, 0, 1) for each in pointers]


def _element_size(argument: Argument) -> int:
    """A pointer to characters stands for any number of them."""
    return argument.size if argument.size > 1 else 0


@cache
def _table() -> dict[str, list[str]]:
    text = re.sub(r"#.*", "", files(__package__).joinpath("writes.txt").read_text(encoding="utf-8"))
    entries = (entry.partition(":") for entry in re.split(r"\n(?=\S)", text.strip()))
    return {name: effects.split() for names, _, effects in entries for name in names.split()}
