"""What the user can choose between: the folder's programs, and its headers of one name."""

import os
from collections.abc import Sequence

from lsprotocol import types

from pointsto_server import analysis
from pointsto_server.lsp.conversion import Converter, Json
from pointsto_server.lsp.findings import SOURCE
from pointsto_server.lsp.folder import Folder

USE_HEADER = "pointsto.useHeader"  # the VS Code extension's command, as only a client can change a setting


def header_options(folder: Folder, name: str, paths: Sequence[str]) -> list[Json]:
    """For each of the headers, how to change `includePaths` so that it is the one."""
    ending = os.sep + os.path.normpath(name)
    folders = [folder.label_of(path).removesuffix(ending.replace(os.sep, "/")) for path in paths]
    folders = ["." if each == name else each for each in folders]
    return [
        {"uri": folder.uri, "file": folder.label_of(path), "add": own, "remove": folders}
        for path, own in zip(paths, folders, strict=True)
    ]


def choices(convert: Converter) -> Json:
    folder, workspace = convert.folder, convert.view.workspace
    headers = {each.header: each.choices for each in analysis.causes(convert.view) if each.choices}
    options = workspace.options_for(next(iter(folder.documents), folder.root))
    for searched in options.include_paths:
        for path in (each for each in options.namesakes if each.startswith(searched + os.sep)):
            ending = path.removeprefix(searched)
            if others := [each for each in options.namesakes if each.endswith(ending) and each != path]:
                headers.setdefault(ending[1:].replace(os.sep, "/"), [path, *others])
    return {
        "uri": folder.uri,
        "programs": list(map(folder.label_of, workspace.mains)),
        "headers": [
            {"name": name, "options": header_options(folder, name, paths)} for name, paths in headers.items()
        ],
    }


def quick_fixes(shown: Sequence[types.Diagnostic]) -> list[types.CodeAction]:
    return [
        types.CodeAction(
            title := f"Use {option['file']}",
            kind=types.CodeActionKind.QuickFix,
            diagnostics=[each],
            command=types.Command(title=title, command=USE_HEADER, arguments=[option]),
        )
        for each in shown
        if each.source == SOURCE and each.code == analysis.AMBIGUOUS_HEADER
        for option in each.data or ()
    ]
