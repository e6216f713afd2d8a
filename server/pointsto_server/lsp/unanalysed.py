"""What could not be analysed, as diagnostics and as a list, with what to do about it."""

from lsprotocol import types

from pointsto_server import analysis
from pointsto_server.analysis import MISSING_HEADER, Cause
from pointsto_server.lsp.choices import header_options
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.findings import SOURCE
from pointsto_server.lsp.folder import Folder
from pointsto_server.project.advice import for_missing_header

from ..analysis.questions.causes import Site, include_leading_to

_MOST_ENTRIES_IN_FILE = 10
_MOST_RELATED = 20


def _advice(folder: Folder, cause: Cause) -> str:
    if cause.choices:
        return "Put the right one's folder in the includePaths setting."
    setting = "add its folder to the includePaths setting"
    return (
        for_missing_header(folder.root, bool(folder.settings.compile_commands), setting)
        if cause.header
        else ""
    )


def _places(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _summary(folder: Folder, cause: Cause) -> str:
    if cause.choices:
        return f"{cause.message}: {folder.label_of(cause.choices[0])} is used"
    if cause.code != MISSING_HEADER:
        count = len(cause.sites) - 1 if cause.units else 0
        others = f" (and in {_places(count, 'more place')})" if count else ""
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
    programs = {program: None for program, _ in view.modules_with(path)}
    definitions = [
        each
        for each in analysis.unsettled_definitions(view, programs)
        if any(site.path == path for site in each.sites)
    ]
    for cause in analysis.causes(view, [own] if own else modules) + definitions:
        sites = [*cause.sites, *cause.unread]
        here = next((each for each in sites if each.path == path), None)
        if own and cause.site.path != path and here not in cause.sites:
            here = include_leading_to(view, own, path, cause.site.path)
        if here is None or (cause.is_in_code and not with_code):
            continue
        message = _summary(convert.folder, cause)
        if here not in cause.sites:
            message = f"In {convert.label(cause.site.span(view))}: {message}"
        if advice := _advice(convert.folder, cause):
            message += f". {advice}"
        related = [
            (each, "not analysed" if each in cause.unread else cause.message)
            for each in sites
            if each != here
        ]
        found.append(_diagnostic(convert, here, cause.code, message, related[:_MOST_RELATED]))
        found[-1].data = header_options(convert.folder, cause.header, cause.choices) or None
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
    view, folder = convert.view, convert.folder

    def place(site: Site) -> Json:
        span = site.span(view)
        return {**convert.place(span), "text": convert.line(span.path, span.line).strip()}

    return [
        {
            **convert.place(cause.site.span(view)),
            "code": cause.code,
            "message": _summary(folder, cause),
            "places": [place(each) for each in [*cause.sites, *cause.unread][:_MOST_RELATED]],
            **({"advice": _advice(folder, cause)} if cause.header else {}),
        }
        for cause in analysis.causes(view)
    ]
