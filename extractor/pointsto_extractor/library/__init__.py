"""Models of the C library, POSIX and compiler builtins. `models.txt` holds them and explains its notation."""

import re
from functools import cache
from importlib.resources import files
from typing import Final, NamedTuple

from ..facts import CallSite

_WORD: Final = re.compile(r"[$\w]+|\S")
_CHECKED: Final = re.compile(r"__(\w+)_chk")
_VECTOR_INSTRUCTIONS: Final = ("_mm", "__builtin_ia32_", "__builtin_neon_", "__builtin_aarch64_")

# Which arguments are the destination and the source. The third is the size.
COPY_FUNCTIONS: Final = {"memcpy": (0, 1), "memmove": (0, 1), "mempcpy": (0, 1), "bcopy": (1, 0)}
# Which arguments are the buffers of the functions that do input and output.
SENDERS: Final = dict.fromkeys(("fwrite", "fwrite_unlocked"), slice(1)) | dict.fromkeys(
    ("write", "pwrite", "pwrite64", "send", "sendto", "mq_send", "mq_timedsend", "msgsnd"), slice(1, 2)
)
RECEIVERS: Final = (
    {"fread": slice(1), "fread_unlocked": slice(1), "scanf": slice(1, None)}
    | dict.fromkeys(
        ("read", "pread", "pread64", "recv", "recvfrom", "mq_receive", "mq_timedreceive", "msgrcv"),
        slice(1, 2),
    )
    | dict.fromkeys(("sscanf", "fscanf", "swscanf"), slice(2, None))
)
# The members that name the buffer of readv, sendmsg, aio_read and their like.
BUFFER_MEMBERS: Final = frozenset({"iov_base", "aio_buf"})
# These give the address of the function or variable that their string names.
LOOK_UPS: Final = frozenset({"dlsym", "dlvsym", "dlfunc", "GetProcAddress", "lt_dlsym", "SDL_LoadFunction"})
FRESH: Final = ("new", "pages", "text", "handle")
OWNED: Final = ("own", "owntext")


class Term(NamedTuple):
    """`operator` is a name for a leaf, or `*`, `+` or `call` applied to the operands."""

    operator: str
    operands: tuple["Term", ...] = ()


class Effect(NamedTuple):
    to: Term | None
    value: Term


Model = tuple[Effect, ...]


def plain_name(name: str) -> str:
    """The library function that a builtin, or a checked variant, stands for."""
    if not name.startswith("__"):
        return name
    plain = name.removeprefix("__builtin_")
    if checked := _CHECKED.fullmatch(plain):
        plain = checked[1]
    return plain if plain in _models() else name


def is_modelled(name: str) -> bool:
    return name in _models()


def model(name: str) -> Model | None:
    found = _models().get(name)
    if found is None and name.startswith(("__builtin_", *_VECTOR_INSTRUCTIONS)):
        return _models()["__builtin"]
    return found


def is_unknown_builtin(name: str) -> bool:
    return name.startswith("__builtin_") and not (name.startswith(_VECTOR_INSTRUCTIONS) or is_modelled(name))


def looked_up_name(call: CallSite) -> str:
    """The literal name that a call asks the loader for. With RTLD_NEXT, it means another library's."""
    is_look_up = call.callee in LOOK_UPS and call.arguments and call.arguments[0].constant != -1
    return (call.format or "") if is_look_up else ""


def allocator_model() -> Model:
    """For a function that the user names as an allocator."""
    return _models()["malloc"]


@cache
def _models() -> dict[str, Model]:
    text = re.sub(r"#.*", "", files(__name__).joinpath("models.txt").read_text(encoding="utf-8"))
    models: dict[str, Model] = {}
    for entry in re.split(r"\n(?=\S)", text.strip()):
        names, _, effects = entry.partition(":")
        parsed = tuple(_effect(_WORD.findall(effect)) for effect in effects.split(";") if effect.strip())
        models.update(dict.fromkeys(names.split(), parsed))
    return models


def _effect(words: list[str]) -> Effect:
    first = _term(words)
    return Effect(first, _term(words[1:])) if words else Effect(None, first)


def _term(words: list[str]) -> Term:
    word = words.pop(0)
    if word == "*":
        return Term("*", (_term(words),))
    term = Term(word)
    if word == "(":
        term = _term(words)
        words.pop(0)
    while words and words[0] in ("+", "("):
        if words.pop(0) == "+":
            term = Term("+", (term,))
            continue
        arguments = []
        while words[0] != ")":
            arguments.append(_term(words))
            if words[0] == ",":
                words.pop(0)
        words.pop(0)
        term = Term("call", (term, *arguments))
    return term
