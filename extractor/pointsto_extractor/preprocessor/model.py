"""The values that go into and come out of the preprocessor."""

import msgspec

Region = tuple[int, int]


class Options(msgspec.Struct, frozen=True):
    """The compiler flags that matter to preprocessing. Paths are absolute."""

    quote_paths: tuple[str, ...] = ()  # -iquote
    include_paths: tuple[str, ...] = ()  # -I
    system_paths: tuple[str, ...] = ()  # -isystem
    defines: tuple[str, ...] = ()  # In order: "NAME", "NAME=VALUE", "F(x)=...", or "-NAME" for -U.
    forced_includes: tuple[str, ...] = ()  # -include
    standard: str = ""  # -std=
    # Inferred folders, for headers found nowhere else. The nearest to the including file is tried first.
    fallback_paths: tuple[str, ...] = ()
    after_paths: tuple[str, ...] = ()  # -idirafter
    macro_includes: tuple[str, ...] = ()  # -imacros
    target: tuple[str, ...] = ()  # The compiler's name and the flags that `targets.txt` knows.
    # Where a cross-compiler keeps its own headers and its C library's. --sysroot decides the latter.
    compiler_paths: tuple[str, ...] = ()
    library_paths: tuple[str, ...] = ()
    standard_headers: str = "all"  # "compiler" with -nostdlibinc, and "none" with -nostdinc.
    charset: str = ""  # Of files that are not UTF-8.
    templates: tuple[str, ...] = ()  # Such as config.h.in, for headers that no build has made yet.
    # The other ways in which the same file is compiled.
    variants: "tuple[Options, ...]" = ()
    aliasing: str = ""  # -fstrict-aliasing or -fno-strict-aliasing, for the warnings
    namesakes: tuple[str, ...] = ()  # Headers that share their name with another, for inferred folders.


class Dropped(msgspec.Struct, frozen=True):
    """Text that may be part of the program, and that a problem keeps from the parser."""

    length: int  # from the problem's offset to its end, if it is in the same file
    words: tuple[str, ...]  # as `dropped.Words` takes them
    macros: tuple[str, ...] = ()  # that it defines


class Problem(msgspec.Struct, frozen=True):
    path: str
    offset: int
    message: str
    dropped: Dropped | None = None
    header: str = ""  # the name of one that is missing, or of which there are several
    choices: tuple[str, ...] = ()  # those several, with the one that was read first
    follows: str = ""  # the name of such a header, if this problem comes from it


class Chunk:
    """A run of output tokens from one file, ended by an #include or by the end of the file.

    A token written in the source, also as a macro argument, has its own span. Any other has the span of the
    outermost macro invocation. Chunks of headers are shared between units: only `memo` may be changed.
    """

    __slots__ = ("ends", "memo", "path", "starts", "system", "texts")

    def __init__(
        self,
        path: str,
        system: bool,
        texts: list[str],
        starts: list[int],
        ends: list[int],
        memo: object = None,
    ) -> None:
        self.path = path
        self.system = system
        self.texts = texts
        self.starts = starts
        self.ends = ends
        self.memo = memo
