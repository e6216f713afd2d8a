"""Reads .vscode/c_cpp_properties.json, in which Microsoft's C/C++ extension keeps a project's flags."""

import os
import re

import msgspec

from pointsto_extractor.preprocessor import Options, Toolchain
from pointsto_extractor.preprocessor.targets import resolve_target
from pointsto_extractor.sources import Sources
from pointsto_server.project.database import DatabaseError, read_json
from pointsto_server.project.flags import parse_flags, split_command
from pointsto_server.project.overrides import EVERY_SUBFOLDER, spelled_out

PROPERTIES = os.path.join(".vscode", "c_cpp_properties.json")

_SYSTEMS = {"Linux": "linux", "Mac": "darwin", "Win32": "windows"}
_VARIABLE = re.compile(r"\$\{(?:env[:.])?(\w+)\}")
_MOST_NESTING = 4


class _Configuration(msgspec.Struct, rename="camel"):
    name: str = ""
    include_path: list[str] = []
    defines: list[str] = []
    forced_include: list[str] = []
    c_standard: str = ""
    compiler_path: str | None = None
    compiler_args: list[str] = []
    compile_commands: str | list[str] = ""


class _File(msgspec.Struct):
    configurations: list[_Configuration]
    env: dict[str, str | list[str]] = {}


class Properties(msgspec.Struct):
    options: Options = Options()
    databases: list[str] = []
    trees: list[str] = []  # folders whose subfolders are searched too
    notices: list[str] = []  # that matter only if the options are used


def read_properties(root: str, toolchain: Toolchain, sources: Sources) -> Properties:
    """Of the configuration that is named for this system, or else the first. Raises DatabaseError."""
    path = os.path.join(root, PROPERTIES)
    try:
        file = msgspec.convert(read_json(sources.resolve(path), sources), _File)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise DatabaseError(str(error)) from error
    if not file.configurations:
        raise DatabaseError("it has no configuration")
    system = resolve_target(toolchain, Options()).machine.system
    own = [each for each in file.configurations if _SYSTEMS.get(each.name) == system]
    suitable = own or [each for each in file.configurations if each.name not in _SYSTEMS]
    chosen, *others = suitable or file.configurations
    notices = []
    if others:
        notices.append(f'{path} has several configurations, and the first is used: "{chosen.name}"')

    def values(texts: str | list[str], depth: int = 0) -> list[str]:
        """A variable that stands alone may be a list."""
        found = []
        for text in [texts] if isinstance(texts, str) else texts:
            name = _VARIABLE.fullmatch(text)
            if name and name[1] in file.env and depth < _MOST_NESTING:
                found += values(file.env[name[1]], depth + 1)
            elif text and text != "${default}":
                found.append(spelled_out(root, _VARIABLE.sub(value, text)))
        return found

    def value(variable: re.Match[str]) -> str:
        own = file.env.get(variable[1], os.environ.get(variable[1]))
        return own if isinstance(own, str) else variable[0]

    def paths(texts: str | list[str]) -> list[str]:
        return [os.path.join(root, each.replace("\\", "/")) for each in values(texts)]

    named = paths(chosen.include_path)
    folders = [each.removesuffix(EVERY_SUBFOLDER) for each in named]
    if missing := [each for each in folders if not os.path.isdir(each)]:
        more = f" (and {len(missing) - 1} more)" if missing[1:] else ""
        notices.append(f"{path} is used in part: cannot find the folder {missing[0]}{more}")
    # Another system's compiler would leave us without any of its headers.
    compiler = values(chosen.compiler_path or "") if suitable else []
    arguments = compiler[:1] or ["cc"]
    if " -" in arguments[0]:
        arguments = split_command(arguments[0])
    arguments += [word for each in values(chosen.compiler_args) for word in split_command(each)]
    # Old files list each of the system's subfolders, in which `time.h` is another header.
    installed = tuple(os.path.join(each, "") for each in toolchain.include_paths)
    for folder in (each for each in named if not each.endswith(EVERY_SUBFOLDER)):
        arguments += ["-idirafter" if os.path.join(folder, "").startswith(installed) else "-I", folder]
    arguments += [f"-D{each}" for each in values(chosen.defines)]
    arguments += [word for each in values(chosen.forced_include) for word in ("-include", each)]
    # People choose `c17` for the editor, and build in the compiler's default, which has POSIX.
    arguments += [f"-std={re.sub('^c', 'gnu', each)}" for each in values(chosen.c_standard)]
    options = parse_flags([*arguments, "-xc"], root, sources, notices) or Options()
    trees = [
        folder
        for folder, each in zip(folders, named, strict=True)
        if each != folder and folder not in missing
    ]
    return Properties(options, paths(chosen.compile_commands), trees, notices)
