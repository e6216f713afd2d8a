"""Reads compile_commands.json and compile_flags.txt."""

import glob
import json
import os
import re
from typing import NamedTuple

import msgspec

from pointsto_extractor.preprocessor import Options
from pointsto_extractor.sources import SourceError, Sources
from pointsto_extractor.variants import numbered
from pointsto_server.project.flags import parse_flags, split_command
from pointsto_server.project.relocation import Paths, is_windows_path, paths_for
from pointsto_server.project.steps import LIBRARY, OBJECT, Step, step_of, steps_of_script
from pointsto_server.project.walk import is_c_file

COMMANDS = "compile_commands.json"
# As CMake, CLion, Visual Studio, Meson, PlatformIO and their users name them.
_BUILD_FOLDERS = """
    *[bB]uild* *[bB]uild*/* out out/* out/build/* [dD]ebug [rR]elease bin obj .pio/build/* .build .vscode
""".split()  # noqa: SIM905
# Ways of compiling one file, as for each bit depth of a codec.
_MOST_VARIANTS = 16
# Comments, and the last comma that is left when the output of `clang -MJ` is joined. Strings are passed over.
_NOT_JSON = re.compile(
    r'("(?:[^"\\]++|\\.)*+"?)|//.*|/\*(?s:.*?)(?:\*/|\Z)|,(?=(?:\s|//.*+|/\*(?s:.*?)\*/)*+[\]}])'
)


class DatabaseError(Exception):
    """The file is of no use. The message names the cause."""


class _Entry(msgspec.Struct):
    file: str = ""  # a link may have none
    output: str = ""
    directory: str = ""
    arguments: list[str] | None = None
    command: str | None = None


class Database(NamedTuple):
    path: str
    units: dict[str, Options]  # each C file that exists
    other_files: list[str]  # in other languages
    missing: list[str]  # C files
    steps: list[Step]
    folders: list[str]  # its own, and those that the commands ran in
    paths: Paths
    variants: dict[tuple[str, str], str]  # by a step's output and a file: the variant that goes into it


def find_databases(root: str) -> list[str]:
    """Those in the root and in `build/`, and then those in the other usual build folders, newest first."""
    first = [os.path.join(root, *folder, COMMANDS) for folder in ((), ("build",))]
    patterns = (os.path.join(glob.escape(root), folder, COMMANDS) for folder in _BUILD_FOLDERS)
    others = sorted({path for each in patterns for path in glob.glob(each)} - set(first))
    return [*filter(os.path.lexists, first), *sorted(others, key=_age)]


def _age(path: str) -> float:
    try:
        return -os.path.getmtime(path)
    except OSError:
        return 0


def read_compile_commands(path: str, root: str, sources: Sources, notices: list[str]) -> Database:
    entries, malformed = _read_entries(path, sources)
    paths = paths_for(
        root, path, [(each.directory, each.file) for each in entries if _compiles(each)], sources
    )
    ways: dict[str, dict[Options, int]] = {}  # each with its number
    numbers: dict[tuple[str, str], set[int]] = {}
    missing: list[str] = []
    other_files, steps = [], list[Step]()
    for entry in entries:
        windows = os.name == "nt" or is_windows_path(entry.directory)
        arguments = entry.arguments or split_command(entry.command or "", windows)
        file, known_steps = paths.find(entry.directory, entry.file), len(steps)
        if OBJECT.search(entry.output) and _compiles(entry):
            steps.append(Step(paths.find(entry.directory, entry.output), (file,)))
        elif entry.arguments or _compiles(entry):
            steps += filter(None, [step_of(arguments, entry.directory, paths, sources)])
        else:
            steps += steps_of_script(entry.command or "", entry.directory, paths, sources)
        if not _compiles(entry):
            continue
        if not sources.exists(file):
            missing += [file] * file.endswith(".c")
            continue
        options = None
        if is_c_file(file, sources):
            options = parse_flags(arguments, entry.directory, sources, notices, paths)
        if options is None:
            other_files.append(file)
        else:
            own = ways.setdefault(file, {})
            number = own.setdefault(options, len(own) + 1)
            for step in steps[known_steps:]:
                numbers.setdefault((step.output, file), set()).add(number)
    units = {
        file: msgspec.structs.replace(first, variants=tuple(others[: _MOST_VARIANTS - 1]))
        for file, (first, *others) in ways.items()
    }
    variants = {
        (output, file): numbered(file, number)
        for (output, file), (number, *more) in numbers.items()
        if units[file].variants and not more and number <= _MOST_VARIANTS
    }
    faults = []
    if cut := [file for file, each in ways.items() if len(each) > _MOST_VARIANTS]:
        faults.append(
            f"only the first {_MOST_VARIANTS} ways of compiling {cut[0]}{_and_more(cut)} are analysed"
        )
    if malformed:
        faults.append(malformed[0] + _and_more(malformed))
    if missing:
        faults.append(f"cannot find {missing[0]}{_and_more(missing)}")
    if not units:
        raise DatabaseError("; ".join(faults) or "it lists no C file")
    notices += [f"{path} is used in part: {fault}" for fault in faults]
    folders = [os.path.dirname(path), *(paths.find(each.directory, ".") for each in entries)]
    return Database(path, units, other_files, missing, steps, list(dict.fromkeys(folders)), paths, variants)


def _compiles(entry: _Entry) -> bool:
    """Some tools also list the commands that archive and link."""
    return bool(entry.file) and not (OBJECT.search(entry.file) or LIBRARY.search(entry.file))


def _read_entries(path: str, sources: Sources) -> tuple[list[_Entry], list[str]]:
    """With a message for each that is malformed."""
    entries, malformed = [], []
    for number, item in enumerate(_read_list(path, sources), 1):
        try:
            entry = msgspec.convert(item, _Entry)
        except (msgspec.ValidationError, UnicodeError) as error:
            malformed.append(f"entry {number}: {error}")
            continue
        if entry.arguments is None and entry.command is None:
            malformed.append(f"entry {number} has neither `arguments` nor `command`")
            continue
        words = [] if entry.file else entry.arguments or split_command(entry.command or "")
        if not entry.file and not any(each == "-o" or OBJECT.search(each) for each in words):
            malformed.append(f"entry {number}: Object missing required field `file`")
            continue
        if not is_windows_path(entry.directory):
            entry.directory = os.path.join(os.path.dirname(path), entry.directory)
        entries.append(entry)
    return entries, malformed


def read_compile_flags(path: str, sources: Sources, notices: list[str]) -> Options:
    """The options in a file that has one argument on each line."""
    arguments: list[str] = []
    for line in map(str.strip, _read(path, sources).split("\n")):
        # People also write `-I include`, or several flags on a line. A path may hold spaces all the same.
        flag, _, rest = line.partition(" ")
        if line.startswith("-") and rest.lstrip().startswith("-"):
            arguments += split_command(line)
        elif (
            flag
            in (
                "-I",
                "-D",
                "-U",
                "-x",
                "-isystem",
                "-iquote",
                "-idirafter",
                "-include",
                "-imacros",
                "-target",
                "--sysroot",
            )
            and rest
        ):
            arguments += [flag, rest.strip()]
        elif line:
            arguments.append(line)
    options = parse_flags(["cc", *arguments], os.path.dirname(path), sources, notices)
    if options is None:
        raise DatabaseError("its flags are for a language other than C")
    return options


def _read(path: str, sources: Sources) -> str:
    try:
        return sources.read(path)
    except SourceError as error:
        raise DatabaseError(str(error).removeprefix(f"cannot read {path}: ")) from error


def _read_list(path: str, sources: Sources) -> list[object]:
    items = read_json(path, sources)
    if not isinstance(items, list):
        raise DatabaseError("it must hold a list of commands")
    return items


def read_json(path: str, sources: Sources) -> object:
    text = _read(path, sources)
    if not text.strip():
        raise DatabaseError("it is empty")
    try:
        return json.loads(_NOT_JSON.sub(_blanked, text))
    except json.JSONDecodeError as error:
        raise DatabaseError(
            f"invalid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from error
    except (RecursionError, ValueError) as error:
        raise DatabaseError("its JSON is nested too deeply or holds too long a number") from error


def _blanked(match: re.Match[str]) -> str:
    return match[1] or re.sub(".", " ", match[0])


def _and_more(items: list[str]) -> str:
    return f" (and {len(items) - 1} more)" if len(items) > 1 else ""
