"""What the user says about a project, in place of or on top of what is detected."""

import os
import re

import msgspec

from pointsto_extractor.preprocessor import Options
from pointsto_extractor.sources import normalise_path, without_surrogates

_GLOB_PART = re.compile(r"\*\*/|\*\*|\[!?\w[\w-]*\]|.", re.DOTALL)
_WILDCARDS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}


class Overrides(msgspec.Struct, frozen=True):
    """Relative paths are relative to the root."""

    include_paths: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()  # Globs or folder names.
    compile_commands: str | None = None


def user_path(root: str, path: str) -> str:
    return normalise_path(os.path.join(root, os.path.expanduser(path)))


def overridden(options: Options, overrides: Overrides, root: str) -> Options:
    """The user's folders are searched first and their macros are defined last, so both win."""
    folders = tuple(user_path(root, path) for path in overrides.include_paths)
    options = msgspec.structs.replace(
        options, include_paths=folders + options.include_paths, defines=options.defines + overrides.defines
    )
    encodable = {
        name: without_surrogates(value) if isinstance(value, str) else tuple(map(without_surrogates, value))
        for name, value in msgspec.structs.asdict(options).items()
    }
    return msgspec.structs.replace(options, **encodable)


class Exclusions:
    """As in .gitignore: a pattern with no slash matches at any depth, and a folder takes its contents."""

    def __init__(self, root: str, patterns: tuple[str, ...]) -> None:
        self._prefix = os.path.join(root, "")
        expressions = [self._translate(pattern) for pattern in patterns if pattern.strip("/ ")]
        self._pattern = re.compile(f"(?:{'|'.join(expressions)})(?:/|$)") if expressions else None

    def matches(self, path: str) -> bool:
        return self._pattern is not None and self._pattern.match(self._relative(path)) is not None

    def _relative(self, path: str) -> str:
        return path.removeprefix(self._prefix).replace(os.sep, "/")

    def _translate(self, pattern: str) -> str:
        pattern = pattern.strip().replace("\\", "/").rstrip("/")
        anywhere = "/" not in pattern
        if os.path.isabs(pattern):
            pattern = self._relative(normalise_path(pattern))
        parts = _GLOB_PART.findall(pattern.removeprefix("./"))
        return (_WILDCARDS["**/"] if anywhere else "") + "".join(map(_translate_part, parts))


def _translate_part(part: str) -> str:
    if part in _WILDCARDS:
        return _WILDCARDS[part]
    if len(part) > 1:
        character_class = part.replace("!", "^")
        try:
            return re.compile(character_class).pattern
        except re.error:  # A reversed range.
            pass
    return re.escape(part)
