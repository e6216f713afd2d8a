"""What the user says about a project, in place of or on top of what is detected."""

import os
import re
from typing import TYPE_CHECKING

import msgspec

from pointsto_extractor.letter_case import folded
from pointsto_extractor.preprocessor import Options
from pointsto_extractor.sources import normalise_path, without_surrogates

if TYPE_CHECKING:
    from pathspec import GitIgnoreSpec

EVERY_SUBFOLDER = "/**"  # at the end of an include folder

_VARIABLE = re.compile(r"\$\{([^}]*)\}")
_WINDOWS_SLASH = re.compile(r"\\(?![#! \[\]])")
_JOINED_STARS = re.compile(r"(?<=/)\*\*(?=[^/*])")


class Overrides(msgspec.Struct, frozen=True):
    """Relative paths are relative to the root."""

    include_paths: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()  # Globs or folder names.
    compile_commands: str | None = None


def spelled_out(root: str, path: str) -> str:
    """With `~` and the variables of VS Code's settings. Links are left as they are."""
    values = {
        "workspaceFolder": root,
        "workspaceRoot": root,
        "workspaceFolderBasename": os.path.basename(root),
    }
    values |= {"userHome": os.path.expanduser("~")} | {
        f"env:{name}": text for name, text in os.environ.items()
    }
    return os.path.expanduser(_VARIABLE.sub(lambda each: values.get(each[1], each[0]), path))


def user_path(root: str, path: str) -> str:
    return normalise_path(os.path.join(root, spelled_out(root, path)))


def overridden(options: Options, overrides: Overrides, root: str) -> Options:
    """The user's folders are searched first and their macros are defined last, so both win."""
    folders = tuple(user_path(root, path.removesuffix(EVERY_SUBFOLDER)) for path in overrides.include_paths)
    options = msgspec.structs.replace(
        options,
        include_paths=folders + options.include_paths,
        defines=options.defines + overrides.defines,
        variants=tuple(overridden(each, overrides, root) for each in options.variants),
    )
    encodable = {
        name: without_surrogates(value) if isinstance(value, str) else tuple(map(without_surrogates, value))
        for name, value in msgspec.structs.asdict(options).items()
        if name != "variants"
    }
    return msgspec.structs.replace(options, **encodable)


class Exclusions:
    """As in .gitignore. A pattern may also be an absolute path, start with `./`, or use Windows's slashes."""

    def __init__(self, root: str, patterns: tuple[str, ...]) -> None:
        self._prefix = os.path.join(root, "")
        lines = [line for pattern in patterns for line in self._lines(pattern.strip()) if _is_valid(line)]
        self._spec = _spec_of(lines) if lines else None
        # A folder has to be searched if some file in it may be taken back.
        self._takes_back = any(line.startswith("!") for line in lines)

    def matches(self, path: str) -> bool:
        if self._spec is None:
            return False
        if os.path.isdir(path):
            return not self._takes_back and self._spec.match_file(self._relative(path) + "/")
        return self._spec.match_file(self._relative(path))

    def _relative(self, path: str) -> str:
        inside = path.startswith(self._prefix)
        relative = path.removeprefix(self._prefix) if inside else f"../{path.lstrip(os.sep)}"
        return folded(relative.replace(os.sep, "/"))

    def _lines(self, pattern: str) -> list[str]:
        sign, pattern = "!" * pattern.startswith("!"), pattern.removeprefix("!")
        pattern = _WINDOWS_SLASH.sub("/", pattern)
        if not pattern.strip("/"):
            return []
        spellings = [pattern.removeprefix(".") if pattern.startswith("./") else pattern]
        if os.path.isabs(pattern):
            spellings.append("/" + self._relative(normalise_path(pattern)))
        # To git, `src/**.c` is `src/*.c`. Here it also looks into folders.
        spellings += [_JOINED_STARS.sub("**/*", each) for each in spellings if _JOINED_STARS.search(each)]
        return [sign + folded(each) for each in spellings]


def _spec_of(lines: list[str]) -> "GitIgnoreSpec":
    from pathspec import GitIgnoreSpec  # slow to import, and most projects exclude nothing

    return GitIgnoreSpec.from_lines(lines)


def _is_valid(line: str) -> bool:
    try:
        _spec_of([line])
    except (ValueError, re.error):
        return False
    return True
