"""Puts a project together, from compile_commands.json, else compile_flags.txt, else mostly by inference."""

import os
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import PurePath

from msgspec.structs import replace

from pointsto_extractor.other_sources import CXX_FILES, CXX_HEADERS, OtherSources, read_other_sources
from pointsto_extractor.preprocessor import Options, Toolchain, detect_toolchain
from pointsto_extractor.preprocessor.includes import distance
from pointsto_extractor.preprocessor.targets import resolve_target
from pointsto_extractor.sources import SourceError, Sources, normalise_path, without_surrogates
from pointsto_server.link_sets import LinkSet
from pointsto_server.project.amalgamations import select_units
from pointsto_server.project.cpp_properties import PROPERTIES, Properties, read_properties
from pointsto_server.project.database import (
    COMMANDS,
    Database,
    DatabaseError,
    find_databases,
    read_compile_commands,
    read_compile_flags,
)
from pointsto_server.project.inference import autoconf_defines, folder_contents, infer_options, namesakes
from pointsto_server.project.links import read_link_sets
from pointsto_server.project.mentions import read_mentions
from pointsto_server.project.overrides import EVERY_SUBFOLDER, Exclusions, Overrides, overridden, user_path
from pointsto_server.project.systems import files_for_other_systems
from pointsto_server.project.unbuilt_files import UnbuiltFiles
from pointsto_server.project.walk import Listing, is_skipped_folder, walk

_FLAGS = "compile_flags.txt"
_MOST_LEVELS_TO_BUILD = 4


@dataclass
class Project:
    root: str
    units: dict[str, Options]  # By normalised path, sorted.
    headers: list[str]
    early_notices: list[str]  # Those that need no link sets.
    unbuilt: UnbuiltFiles
    for_other_systems: dict[str, str]  # Those unbuilt files, each with its system.
    others: OtherSources
    _read_link_sets: Callable[[list[str]], list[LinkSet]]
    unreadable: dict[str, str]  # Files of the build that cannot be units, each with the cause.
    _default_options: Options
    _exclusions: Exclusions

    @cached_property
    def _links(self) -> tuple[list[LinkSet], list[str]]:
        """Read when first needed, as the first answers do without."""
        notices = self.early_notices.copy()
        return self._read_link_sets(notices), list(dict.fromkeys(notices))

    @property
    def link_sets(self) -> list[LinkSet]:
        return self._links[0]

    @property
    def notices(self) -> list[str]:
        return self._links[1]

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
        return self._default_options if nearest is None else replace(self.units[nearest], variants=())

    def beside(self, path: str) -> dict[str, Options]:
        """For a file that is for another system: it and the others of that system, as compiled there."""
        system = self.for_other_systems.get(path)
        files = [each for each, its in self.for_other_systems.items() if its == system]
        return dict.fromkeys(files, replace(self._default_options, target=(f"system:{system}",)))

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
    folders = list(map(str, PurePath(path).parents))
    for folder in folders:
        if any(os.path.exists(os.path.join(folder, name)) for name in (COMMANDS, _FLAGS, ".git")):
            return folder
    # Far above, a folder with `build` in its name is more likely another project's.
    return next((each for each in folders[:_MOST_LEVELS_TO_BUILD] if _builds(each, path)), None) or next(
        (each for each in folders if os.path.exists(os.path.join(each, "build", COMMANDS))), folders[0]
    )


def _builds(folder: str, path: str) -> bool:
    """Whether a database in one of the folder's build folders names the part of it that the file is in."""
    part, *below = PurePath(path).relative_to(folder).parts
    for database in find_databases(folder):
        with suppress(SourceError):
            if not below or re.search(rf'["/\\]{re.escape(part)}["/\\]', Sources().read(database)):
                return True
    return False


def discover(root: str, overrides: Overrides, sources: Sources) -> Project:
    root = normalise_path(root)
    exclusions = Exclusions(root, overrides.exclude)
    listing = walk(root, exclusions)
    notices = listing.notices
    toolchain = detect_toolchain([root])
    properties = _properties(root, toolchain, sources)
    database = _database(root, overrides, properties.databases, sources, notices)
    stated = None if database else _options_from_flags(root, sources, notices)
    if database or stated:
        properties = Properties()
    notices += properties.notices
    trees = properties.trees + _trees_in_settings(root, overrides, notices)
    every_way = list(database.units.values()) if database else [stated or properties.options]
    charset = _commonest([each.charset for each in every_way if each.charset])
    sources.use_charset(charset)
    system = resolve_target(toolchain, every_way[0]).machine.system
    if database:
        default, units, foreign = Options(), database.units, {}
        unbuilt = sorted(set(listing.c_files).difference(units, database.other_files))
        other_files = _built_beside(database, listing)
        listed = f"{os.path.basename(database.path)} lists it"
        unreadable = {
            path: f"cannot find {path}, though {listed}" for path in map(without_surrogates, database.missing)
        }
    else:
        foreign = files_for_other_systems(
            root, listing.c_files + listing.headers + listing.other_files, system
        )
        mentions = read_mentions(listing.c_files + listing.headers, sources)
        known = replace(
            properties.options,
            defines=autoconf_defines(root, sources) + properties.options.defines,
            namesakes=namesakes(listing.headers, sources),
        )
        default = stated or infer_options(known, root, listing.headers, mentions, toolchain)
        candidates = select_units(listing.c_files, mentions, sources)
        units = {path: default for path in candidates if path not in foreign}
        other_files = [path for path in listing.other_files if path not in foreign]
        foreign = {path: foreign[path] for path in candidates if path in foreign}
        unbuilt, unreadable = list(foreign), listing.unreadable
        notices += unreadable.values()
    other_files = [each for each in other_files if not exclusions.matches(each)]
    for path in other_files:
        try:
            sources.read(path)
        except SourceError as error:
            unreadable[without_surrogates(path)] = str(error)
            notices.append(str(error))
    subfolders = [
        folder
        for tree in map(normalise_path, trees)
        for folder in folder_contents(tree, (listing if tree == root else walk(tree, exclusions)).headers)
    ]

    def completed(options: Options) -> Options:
        return replace(
            options,
            fallback_paths=tuple(sorted({*options.fallback_paths, *subfolders})),
            charset=charset,
            templates=tuple(listing.templates),
            variants=tuple(map(completed, options.variants)),
        )

    final = {each: overridden(completed(each), overrides, root) for each in {default, *units.values()}}
    return Project(
        root,
        {path: final[units[path]] for path in sorted(units) if not exclusions.matches(path)},
        listing.headers,
        list(dict.fromkeys(notices)),
        UnbuiltFiles(root, unbuilt, system, sources),
        foreign,
        read_other_sources(other_files, listing.headers, sources),
        partial(read_link_sets, root, listing.build_files, database, [*units, *foreign], sources),
        {path: cause for path, cause in unreadable.items() if not exclusions.matches(path)},
        final[default],
        exclusions,
    )


def _commonest(values: list[str]) -> str:
    return Counter(values).most_common(1)[0][0] if values else ""


def _built_beside(database: Database, listing: Listing) -> list[str]:
    """Tools that write a database leave out headers and linker scripts, and often assembly."""
    has_cxx = any(path.endswith(CXX_FILES) for path in database.other_files)
    unlisted = (path for path in listing.other_files if not path.endswith(CXX_FILES))
    return sorted(
        {*database.other_files, *(each for each in unlisted if has_cxx or not each.endswith(CXX_HEADERS))}
    )


def _trees_in_settings(root: str, overrides: Overrides, notices: list[str]) -> list[str]:
    """The include folders whose subfolders count too. Any that is not there gets a notice."""
    folders = {each: user_path(root, each.removesuffix(EVERY_SUBFOLDER)) for each in overrides.include_paths}
    notices += [
        f"the setting includePaths names {without_surrogates(folder)}, which is not a folder"
        for folder in folders.values()
        if not os.path.isdir(folder)
    ]
    return [
        folder for each, folder in folders.items() if each.endswith(EVERY_SUBFOLDER) and os.path.isdir(folder)
    ]


def _properties(root: str, toolchain: Toolchain, sources: Sources) -> Properties:
    path = os.path.join(root, PROPERTIES)
    try:
        return read_properties(root, toolchain, sources) if os.path.lexists(path) else Properties()
    except DatabaseError as error:
        return Properties(notices=[f"{path} is ignored: {error}"])


def _database(
    root: str, overrides: Overrides, named: list[str], sources: Sources, notices: list[str]
) -> Database | None:
    candidates = list(dict.fromkeys([*filter(sources.exists, named), *find_databases(root)]))
    if overrides.compile_commands:
        chosen = os.path.join(root, os.path.expanduser(overrides.compile_commands))
        candidates.insert(0, os.path.join(chosen, COMMANDS) if os.path.isdir(chosen) else chosen)
    for path in map(sources.resolve, candidates):
        try:
            return read_compile_commands(path, root, sources, notices)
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
