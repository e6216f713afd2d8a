"""Headers that exist only as a template, which CMake, Meson or configure would fill in."""

import re
from typing import Final

# Such as config.h.in, config.h.cmake, config.cmake.h.in, pcre2.h.generic, and config.hin.
_NAME: Final = re.compile(
    r"(.+?)(?:\.cmake)?\.(?:h(?:\.(?:in|cmake|cmakein|meson|generic|dist|example|sample|template|tmpl|prebuilt))+|hin|in\.h|h_in)"
)
_VARIABLE: Final = re.compile(r"@\w+@|\$\{\w+\}")
_LINE_OF_ITS_OWN: Final = re.compile(rf"^[ \t]*(?:{_VARIABLE.pattern})[ \t]*$", re.MULTILINE)
# Each leaves it to the configuration whether a macro is defined.
OPEN_DIRECTIVES: Final = frozenset({"cmakedefine", "cmakedefine01", "mesondefine"})


def header_made_from(name: str) -> str | None:
    match = _NAME.fullmatch(name)
    return match and match[1] + ".h"


def as_c(text: str) -> str:
    """With each variable turned into a name of the same length, or into blanks if it is a whole line."""
    text = _LINE_OF_ITS_OWN.sub(lambda match: " " * len(match[0]), text)
    return _VARIABLE.sub(lambda match: re.sub(r"\W", "_", match[0]), text)
