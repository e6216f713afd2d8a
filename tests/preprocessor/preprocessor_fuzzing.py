"""Random soups of directives and tokens, for the quick test and for the long fuzzer."""

import random

from preprocessing import Folder

_DIRECTIVES = (
    "if ifdef ifndef elif elifdef else endif define undef include include_next line pragma error embed 1"
)
_WORDS = """
    A f g a f( g( ( ) ) , ; # ## ... __VA_ARGS__ __VA_OPT__( defined _Pragma( __has_include( __has_attribute(
    __LINE__ __COUNTER__ __FILE_NAME__ "main.c" "a.h" <a.h> " ' 'a' \\ /* */ // 1 0 0x 08 1u 1.5 ? : << /
    % - ! %: < > once push_macro("A") pop_macro("A") é ²
"""
_PIECES = [
    *(f"\n#{name} " for name in _DIRECTIVES.split()),
    *["\n#define f(a,...) ", "\n#define A ", "\n#define g(a) ", " ", " ", " ", "\n"] * 3,
    *_WORDS.split(),
    *["\\\n", "\f", "\0", "\ud800"],
]


def check_soup(folder: Folder, seed: int) -> None:
    """Preprocesses and edits random text. Every token must lie within its file."""
    rng = random.Random(seed)

    def soup(longest: int) -> str:
        return "".join(rng.choices(_PIECES, k=rng.randrange(longest)))

    source = soup(60)
    folder.sources.set_overlay(folder.path("a.h"), soup(20))
    result = folder.run(source)
    for chunk in result.chunks:
        size = len(folder.sources.read(chunk.path))
        assert chunk.texts
        for text, start, end in zip(chunk.texts, chunk.starts, chunk.ends, strict=True):
            assert text
            assert 0 <= start < end <= size
    start = rng.randint(0, len(source))
    result.reexpand(start, rng.randint(start, len(source)), soup(6))
