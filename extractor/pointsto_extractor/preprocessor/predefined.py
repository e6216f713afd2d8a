"""The macros in force before a unit's first line: built-in ones, the toolchain's, -std, -D and -U."""

import re

from pointsto_extractor.preprocessor.expansion import MARKER_NAME
from pointsto_extractor.preprocessor.features import BUILTIN_MACROS, CLANG_BUILTIN_MACROS
from pointsto_extractor.preprocessor.lexer import clean
from pointsto_extractor.preprocessor.macros import DefinitionError, Macro, parse_definition

_MARKER = Macro(MARKER_NAME)
_STANDARD = re.compile(r"(c|gnu|iso9899:(?:19|20)?)(\w+)")
_VERSIONS = {
    year: version
    for years, version in (
        ("89 90", None),
        ("9409", "199409L"),
        ("99 9x", "199901L"),
        ("11 1x", "201112L"),
        ("17 18", "201710L"),
        ("23 24 2x", "202311L"),
        ("2y", "202500L"),
    )
    for year in years.split()
}


def initial_macros(
    predefined: str, standard: str, defines: tuple[str, ...]
) -> tuple[dict[str, Macro], list[str]]:
    """The macros, and a message for each definition that is malformed."""
    macros = {MARKER_NAME: _MARKER, **BUILTIN_MACROS}
    messages = []
    for line in predefined.split("\n"):
        if line.startswith("#define "):
            try:
                macro = parse_definition(line.removeprefix("#define ").strip())
            except DefinitionError:
                continue
            macros.setdefault(macro.name, macro)
    if "__clang__" in macros:
        macros |= CLANG_BUILTIN_MACROS
        # Blocks are not C, and Apple's headers declare them only if this is defined.
        macros.pop("__BLOCKS__", None)
    for define in (*_standard_defines(standard), *defines):
        if define.startswith("-") and define != "-":
            macros.pop(define[1:], None)
            continue
        head, equals, body = define.partition("=")
        try:
            macro = parse_definition(clean(f"{head} {body if equals else 1}"))
            macros[macro.name] = macro
        except DefinitionError as error:
            messages.append(f"-D{define}: {error}")
    return macros, messages


def _standard_defines(standard: str) -> list[str]:
    match = _STANDARD.fullmatch(standard)
    if match is None or match[2] not in _VERSIONS:
        return []
    version = _VERSIONS[match[2]]
    defines = [f"__STDC_VERSION__={version}" if version else "-__STDC_VERSION__"]
    if version in (None, "199409L"):
        defines += ["-__GNUC_STDC_INLINE__", "__GNUC_GNU_INLINE__"]
    if match[1] != "gnu":
        defines += ["__STRICT_ANSI__", "-linux", "-unix"]
    return defines
