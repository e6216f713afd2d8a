"""Puts a project together, from compile_commands.json, else compile_flags.txt, else its files alone."""

import os
from pathlib import PurePath

from pointsto_extractor.preprocessor import Options, detect_toolchain
from pointsto_extractor.preprocessor.includes import distance
from pointsto_extractor.sources import Sources, normalise_path
from pointsto_server.project.amalgamations import select_units
from pointsto_server.project.database import DatabaseError, read_compile_commands, read_compile_flags
from pointsto_server.project.inference import infer_options
from pointsto_server.project.mentions import read_mentions
from pointsto_server.project.overrides import Exclusions, Overrides, overridden, user_path
from pointsto_server.project.walk import is_skipped_folder, walk

_COMMANDS = "compile_commands.json"
_FLAGS = "compile_flags.txt"


class Project:
    def __init__(
        self,
        root: str,
        units: dict[str, Options],
        headers: list[str],
        notices: list[str],
        default_options: Options,
        exclusions: Exclusions,
    ) -> None:
        self.root = root
        self.units = units  # By normalised path, sorted.
        self.headers = headers
        self.notices = notices
        self._default_options = default_options
        self._exclusions = exclusions

    def options_for(self, path: str) -> Options:
        """The options of any file: its own, else those of the nearest unit, by folder and then by name."""
        if path in self.units:
            return self.units[path]
        folder = os.path.dirname(path)
        namesake = os.path.splitext(os.path.basename(path))[0] + ".c"
        nearest = min(
            self.units,
            key=lambda unit: (distance(folder, os.path.dirname(unit)), os.path.basename(unit) != namesake),
            default=None,
        )
        return self._default_options if nearest is None else self.units[nearest]

    def excludes(self, path: str) -> bool:
        """Whether the user left a file out, or it lies in a folder that is never searched."""
        if path in self.units:
            return False
        prefix = os.path.join(self.root, "")
        folders = path.removeprefix(prefix).split(os.sep)[:-1] if path.startswith(prefix) else []
        return self._exclusions.matches(path) or any(map(is_skipped_folder, folders))


def find_root(path: str) -> str:
    """A folder is its own root. A file's is the nearest folder that marks a project, else its own folder."""
    path = normalise_path(path)
    if os.path.isdir(path):
        return path
    for marks in ((_COMMANDS, _FLAGS, ".git"), (os.path.join("build", _COMMANDS),)):
        for folder in map(str, PurePath(path).parents):
            if any(os.path.exists(os.path.join(folder, name)) for name in marks):
                return folder
    return os.path.dirname(path)


def discover(root: str, overrides: Overrides, sources: Sources) -> Project:
    root = normalise_path(root)
    exclusions = Exclusions(root, overrides.exclude)
    c_files, headers, notices = walk(root, exclusions)
    default = Options()
    units = _units_from_commands(root, overrides, sources, notices)
    if units is None:
        mentions = read_mentions(c_files + headers, sources)
        stated = _options_from_flags(root, sources, notices)
        default = stated or infer_options(root, headers, mentions, detect_toolchain([root]))
        units = dict.fromkeys(select_units(c_files, mentions, sources), default)
    final = {options: overridden(options, overrides, root) for options in {default, *units.values()}}
    units = {path: final[units[path]] for path in sorted(units) if not exclusions.matches(path)}
    return Project(root, units, headers, list(dict.fromkeys(notices)), final[default], exclusions)


def _units_from_commands(
    root: str, overrides: Overrides, sources: Sources, notices: list[str]
) -> dict[str, Options] | None:
    usual = [os.path.join(root, _COMMANDS), os.path.join(root, "build", _COMMANDS)]
    candidates = [normalise_path(path) for path in usual if os.path.lexists(path)]
    if overrides.compile_commands:
        chosen = user_path(root, overrides.compile_commands)
        candidates.insert(
            0, normalise_path(os.path.join(chosen, _COMMANDS)) if os.path.isdir(chosen) else chosen
        )
    for path in candidates:
        try:
            return read_compile_commands(path, sources, notices)
        except DatabaseError as error:
            notices.append(f"{path} is ignored: {error}")
    return None


def _options_from_flags(root: str, sources: Sources, notices: list[str]) -> Options | None:
    path = os.path.join(root, _FLAGS)
    if not os.path.lexists(path):
        return None
    try:
        return read_compile_flags(normalise_path(path), sources, notices)
    except DatabaseError as error:
        notices.append(f"{path} is ignored: {error}")
        return None
