"""Reads compile_commands.json and compile_flags.txt."""

import json
import os

import msgspec

from pointsto_extractor.preprocessor import Options
from pointsto_extractor.sources import SourceError, Sources
from pointsto_server.project.flags import parse_flags, split_command


class DatabaseError(Exception):
    """The file is of no use. The message names the cause."""


class _Entry(msgspec.Struct):
    file: str
    directory: str = ""
    arguments: list[str] | None = None
    command: str | None = None


def read_compile_commands(path: str, sources: Sources, notices: list[str]) -> dict[str, Options]:
    """The options of each C file that exists. Where a file is compiled twice, its first entry counts."""
    units: dict[str, Options] = {}
    malformed: list[str] = []
    missing: list[str] = []
    for number, item in enumerate(_read_list(path, sources), 1):
        try:
            entry = msgspec.convert(item, _Entry)
        except (msgspec.ValidationError, UnicodeError) as error:
            malformed.append(f"entry {number}: {error}")
            continue
        if entry.arguments is None and entry.command is None:
            malformed.append(f"entry {number} has neither `arguments` nor `command`")
            continue
        if not entry.file.endswith(".c"):
            continue
        folder = os.path.join(os.path.dirname(path), entry.directory)
        file = sources.resolve(os.path.join(folder, entry.file))
        if not sources.exists(file):
            missing.append(file)
        elif file not in units:
            options = parse_flags(
                entry.arguments or split_command(entry.command or ""), folder, sources, notices
            )
            if options is not None:
                units[file] = options
    faults = []
    if malformed:
        faults.append(malformed[0] + _and_more(malformed))
    if missing:
        faults.append(f"cannot find {missing[0]}{_and_more(missing)}")
    if not units:
        raise DatabaseError("; ".join(faults) or "it lists no C file")
    notices += [f"{path} is used in part: {fault}" for fault in faults]
    return units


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
    text = _read(path, sources)
    if not text.strip():
        raise DatabaseError("it is empty")
    try:
        items = json.loads(text)
    except json.JSONDecodeError as error:
        raise DatabaseError(
            f"invalid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from error
    except (RecursionError, ValueError) as error:
        raise DatabaseError("its JSON is nested too deeply or holds too long a number") from error
    if not isinstance(items, list):
        raise DatabaseError("it must hold a list of commands")
    return items


def _and_more(items: list[str]) -> str:
    return f" (and {len(items) - 1} more)" if len(items) > 1 else ""
