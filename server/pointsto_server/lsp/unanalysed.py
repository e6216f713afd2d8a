"""What could not be analysed, as diagnostics and as a list, with what to do about it."""

import glob
import os

from lsprotocol import types

from pointsto_server import analysis
from pointsto_server.analysis import MISSING_HEADER, Cause
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.findings import SOURCE
from pointsto_server.lsp.folder import Folder

from ..analysis.questions.causes import Site, include_leading_to

_DATABASE = "compile_commands.json"
# The first of these files that the folder has says how its build writes a database.
_BUILD_SYSTEMS = {
    "platformio.ini": "pio run -t compiledb",
    "sdkconfig": "idf.py reconfigure",
    "prj.conf": "west build",
    "CMakeLists.txt": "cmake -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
    "meson.build": "meson setup build",
    "xmake.lua": "xmake project -k compile_commands",
    "build.ninja": f"ninja -t compdb > {_DATABASE}",
    "SConstruct": "bear -- scons",
    "configure": "./configure && bear -- make",
    "configure.ac": "autoreconf -i && ./configure && bear -- make",
    "GNUmakefile": "bear -- make",
    "Makefile": "bear -- make",
    "makefile": "bear -- make",
}
_MOST_ENTRIES_IN_FILE = 10
_MOST_RELATED = 20


def advice(folder: Folder) -> str:
    """For a missing header."""
    root = glob.escape(folder.root)
    setting = "add its folder to the includePaths setting"
    if folder.settings.compile_commands or any(
        glob.glob(os.path.join(root, each, _DATABASE)) for each in ("", "*")
    ):
        return f"If the build generates it, build once. Otherwise {setting}."
    for name, command in _BUILD_SYSTEMS.items():
        if os.path.exists(os.path.join(folder.root, name)):
            return f'Run "{command}" to get a {_DATABASE}, or {setting}.'
    return f"Have the build write a {_DATABASE}, or {setting}."


def _places(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _summary(cause: Cause) -> str:
    if cause.code != MISSING_HEADER:
        others = f" (and in {_places(len(cause.sites) - 1, 'more place')})" if len(cause.sites) > 1 else ""
        return f"{'Not analysed: ' * cause.is_in_code}{cause.message}{others}".replace("`", "'")
    if cause.unread:
        return f"{cause.message}, and {_places(len(cause.unread), 'piece')} of code could not be analysed"
    return f"{cause.message}, so answers may miss targets"


def diagnostics(convert: Converter, path: str, with_code: bool) -> list[types.Diagnostic]:
    """Without `with_code`, only those about directives."""
    view = convert.view
    if failure := view.workspace.failures.get(path):
        return [_diagnostic(convert, Site(path, 0, 0), "not-analysed", failure, [])]
    modules = list(dict.fromkeys(module for _, module in view.modules_with(path)))
    # A header is not to blame for what the files that include it lack.
    own = next((each for each in modules if each.path == path), None)
    found = []
    for cause in analysis.causes(view, [own] if own else modules):
        sites = [*cause.sites, *cause.unread]
        here = next((each for each in sites if each.path == path), None)
        if own and cause.site.path != path and here not in cause.sites:
            here = include_leading_to(view, own, path, cause.site.path)
        if here is None or (cause.is_in_code and not with_code):
            continue
        message = _summary(cause)
        if here not in cause.sites:
            message = f"In {convert.label(cause.site.span(view))}: {message}"
        if cause.code == MISSING_HEADER:
            message += f". {advice(convert.folder)}"
        related = [
            (each, "not analysed" if each in cause.unread else cause.message)
            for each in sites
            if each != here
        ]
        found.append(_diagnostic(convert, here, cause.code, message, related[:_MOST_RELATED]))
    if rest := found[_MOST_ENTRIES_IN_FILE:]:
        rest[0].message += f" {_places(len(rest) - 1, 'more cause')} not shown." if rest[1:] else ""
    return found[: _MOST_ENTRIES_IN_FILE + 1]


def _diagnostic(
    convert: Converter, site: Site, code: str, message: str, related: list[tuple[Site, str]]
) -> types.Diagnostic:
    return types.Diagnostic(
        range=convert.range(site.span(convert.view)),
        message=message,
        severity=types.DiagnosticSeverity.Information,
        code=code,
        source=SOURCE,
        related_information=[
            types.DiagnosticRelatedInformation(convert.location(each.span(convert.view)), text)
            for each, text in related
        ],
    )


def listing(convert: Converter) -> list[Json]:
    view, hint = convert.view, advice(convert.folder)

    def place(site: Site) -> Json:
        span = site.span(view)
        return {**convert.place(span), "text": convert.line(span.path, span.line).strip()}

    return [
        {
            **convert.place(cause.site.span(view)),
            "code": cause.code,
            "message": _summary(cause),
            "places": [place(each) for each in [*cause.sites, *cause.unread][:_MOST_RELATED]],
            **({"advice": hint} if cause.code == MISSING_HEADER else {}),
        }
        for cause in analysis.causes(view)
    ]
