"""Decides which .c files are units where some include others, so that no code is counted twice."""

import os
from collections import defaultdict
from collections.abc import Iterator

from pointsto_extractor.preprocessor.includes import distance
from pointsto_extractor.preprocessor.lexer import lex
from pointsto_extractor.preprocessor.outline import Outline
from pointsto_extractor.sources import SourceError, Sources
from pointsto_server.project.mentions import Mention


def select_units(c_files: list[str], mentions: dict[str, list[Mention]], sources: Sources) -> list[str]:
    by_name: defaultdict[str, list[str]] = defaultdict(list)
    for path in c_files:
        by_name[os.path.basename(path)].append(path)
    parts_of = {
        path: _included_c_files(path, by_name, sources)
        for path, names in mentions.items()
        if any(mention.name.endswith(".c") for mention in names)
    }
    dropped: set[str] = set()
    for path, parts in parts_of.items():
        if path in dropped:  # Of two files that include each other, one stays.
            continue
        if path.endswith(".c") and len(parts) > 1 and next(_code(path, sources), None) is None:
            dropped.update([path] if all(mentions[part] for part in parts) else parts)
        else:
            dropped.update(part for part in parts if _is_fragment(part, mentions[part], sources))
    return [path for path in c_files if path not in dropped]


def _included_c_files(path: str, by_name: dict[str, list[str]], sources: Sources) -> set[str]:
    folder = os.path.dirname(path)
    parts = set()
    for directive in Outline(sources.read(path)).directives:
        if directive.name != "include":
            continue
        name = directive.operand[1:-1].replace("\\", "/")
        namesakes = by_name.get(os.path.basename(name), [])
        beside = sources.resolve(os.path.join(folder, name))
        elsewhere = [file for file in namesakes if file.endswith(os.sep + os.path.normpath(name))]
        if beside in namesakes:
            parts.add(beside)
        elif elsewhere:
            parts.add(min(elsewhere, key=lambda file: distance(folder, os.path.dirname(file))))
    return parts - {path}


def _is_fragment(path: str, mentions: list[Mention], sources: Sources) -> bool:
    """Whether an included file relies on its includer for declarations, or offers nothing to link with."""
    return not any(mention.quoted for mention in mentions) or not _defines_external_name(path, sources)


def _defines_external_name(path: str, sources: Sources) -> bool:
    depth = 0
    is_static = False
    previous = ""
    for text in _code(path, sources):
        if depth == 0:
            # Its includer may give `main` another name, or make it static, in a branch of its own.
            if (previous, text) == ("main", "("):
                return True
            if not is_static and (text == "=" or (text == "{" and previous == ")")):
                return True
            is_static = text == "static" or (is_static and text != ";")
        if text == "{":
            is_static = is_static and not (depth == 0 and previous == ")")
            depth += 1
        elif text == "}":
            depth = max(depth - 1, 0)
        previous = text
    return False


def _code(path: str, sources: Sources) -> Iterator[str]:
    """The tokens outside directives, from every branch."""
    try:
        outline = Outline(sources.read(path))
    except SourceError:
        return
    position = 0
    for directive in outline.directives:
        yield from lex(outline.text[position : directive.start]).texts
        position = directive.end
