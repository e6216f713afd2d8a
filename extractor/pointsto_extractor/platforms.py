"""What the names of files and headers say about the system that they are for."""

import os
import re
from functools import lru_cache
from typing import Final

# Words in a path. Those after the bar can also mean something else, as `win` may be a window.
_WORDS: Final = {
    "linux": "linux epoll inotify | lin lnx",
    "windows": "win32 win64 winnt wince mswin msw mingw mingw32 msvc w32 iocp uwp | win windows nt",
    "darwin": "darwin macos macosx osx cocoa fsevents iphoneos | mac apple ios",
    "freebsd": "freebsd dragonfly |",
    "netbsd": "netbsd |",
    "openbsd": "openbsd |",
    "bsd": "kqueue bsd |",
    "solaris": "solaris sunos illumos devpoll evport eventport | sun",
    "aix": "aix ibmi os400 |",
    "zos": "os390 zos |",
    "qnx": "qnx |",
    "haiku": "haiku beos |",
    "hurd": "hurd |",
    "hpux": "hpux |",
    "cygwin": "cygwin msys |",
    "android": "android |",
    "emscripten": "emscripten |",
    "fuchsia": "fuchsia |",
    "vms": "vms openvms |",
    "amiga": "amiga amigaos morphos |",
    "os2": "os2 |",
    "dos": "msdos djgpp | dos",
    "vxworks": "vxworks |",
    "plan9": "plan9 |",
    "unix": "unix posix |",
}
_FAMILIES: Final = {
    "unix": "linux darwin freebsd netbsd openbsd dragonfly solaris aix qnx haiku cygwin",
    "bsd": "darwin freebsd netbsd openbsd dragonfly",
}
_STAND_INS: Final = frozenset({"no", "none", "null", "noop", "stub", "stubs", "dummy", "unsupported"})
_SYSTEMS: Final = {word: system for system, words in _WORDS.items() for word in words.split() if word != "|"}
_AMBIGUOUS: Final = frozenset(word for words in _WORDS.values() for word in words.partition("|")[2].split())
_WORD: Final = re.compile(r"[a-z]+[0-9]*")

OWN, OF_FAMILY, NEUTRAL, STAND_IN, FOREIGN = 2, 1, 0, -1, -2


@lru_cache(maxsize=1 << 16)
def words_of(name: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(os.path.splitext(name)[0].lower()))


def named_system(name: str) -> str:
    """That of the last word that names one. In `unix/aix.c` and `aix-posix.c`, the narrower counts."""
    systems = [_SYSTEMS[word] for word in words_of(name) if word in _SYSTEMS]
    return next((each for each in systems[::-1] if each != "unix"), "".join(systems[:1]))


def is_certain(name: str) -> bool:
    return any(word in _SYSTEMS and word not in _AMBIGUOUS for word in words_of(name))


def without_system(name: str) -> tuple[str, ...]:
    """Equal for the versions of one file or folder."""
    return tuple("" if word in _SYSTEMS else word for word in words_of(name))


def fit(name: str, system: str) -> int:
    """How well a file or folder of that name suits a system."""
    named = named_system(name)
    is_own = any(_SYSTEMS.get(word) == system for word in words_of(name))
    if named and not is_own and system not in _FAMILIES.get(named, "").split():
        return FOREIGN
    if not _STAND_INS.isdisjoint(words_of(os.path.basename(name))):
        return STAND_IN
    return OWN if is_own else OF_FAMILY if named else NEUTRAL
