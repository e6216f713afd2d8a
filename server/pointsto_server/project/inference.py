"""Guesses the include folders of a project that does not state its flags.

Most folders are only a fallback, so they cannot hide a system header. One goes before the system's only on
evidence that the project means its own copy of a header that is also installed, as in zlib's own tree.
"""

import os
import re
from collections import Counter, defaultdict
from contextlib import suppress

from msgspec.structs import replace

from pointsto_extractor.preprocessor import Options, Toolchain
from pointsto_extractor.preprocessor.includes import distance
from pointsto_extractor.sources import SourceError, Sources
from pointsto_server.project.mentions import Mention

_C_AND_POSIX = """
    aio alloca assert complex cpio ctype dirent dlfcn endian err errno fcntl features fenv float fnmatch ftw
    getopt glob grp iconv inttypes iso646 langinfo libgen limits locale malloc math memory netdb poll pthread
    pwd regex sched search semaphore setjmp signal spawn stdalign stdarg stdatomic stdbit stdbool stdckdint
    stddef stdint stdio stdlib stdnoreturn string strings syslog tar termios tgmath threads time uchar unistd
    utime wchar wctype wordexp
"""
_CONFIG_HEADERS = re.compile(r"^\s*A[CM]_CONFIG_HEADER", re.MULTILINE)
_SYSTEM_FOLDERS = ("sys", "arpa", "net", "netinet", "bits", "asm", "linux", "machine")
_SYSTEM_NAMES = frozenset([name + ".h" for name in _C_AND_POSIX.split()]).union(_SYSTEM_FOLDERS)


def infer_options(
    stated: Options, root: str, headers: list[str], mentions: dict[str, list[Mention]], toolchain: Toolchain
) -> Options:
    contents = folder_contents(root, headers)
    harmless = {folder for folder, names in contents.items() if names.isdisjoint(_SYSTEM_NAMES)}
    installed = {name for folder in toolchain.include_paths for name in _list_folder(folder)}
    holders: defaultdict[str, list[str]] = defaultdict(list)
    for folder in sorted(harmless):
        for name in contents[folder] & installed:
            holders[name].append(folder)

    # How often a folder's own files include each of these headers, and who wants them from elsewhere.
    own_uses: Counter[tuple[str, str]] = Counter()
    wanted: set[tuple[str, Mention]] = set()
    for path, names in mentions.items():
        folder = os.path.dirname(path)
        for mention in names:
            if mention.name not in holders:
                continue
            if mention.quoted and mention.name in contents.get(folder, ()):
                own_uses[folder, mention.name] += 1
            else:
                wanted.add((_nearest(folder, holders[mention.name]), mention))
    quoted = {folder for folder, mention in wanted if mention.quoted}
    angled = {
        folder for folder, mention in wanted if not mention.quoted and own_uses[folder, mention.name] > 1
    }
    angled |= harmless & {os.path.join(root, "include")}
    # Files with other endings are included too, such as tables in .def or .inc files, or .c fragments.
    source_folders = {os.path.dirname(path) for path in mentions}
    return replace(
        stated,
        quote_paths=stated.quote_paths + tuple(sorted(quoted.difference(angled, stated.include_paths))),
        include_paths=stated.include_paths + tuple(sorted(angled)),
        fallback_paths=tuple(sorted({root} | contents.keys() | source_folders)),
    )


def namesakes(headers: list[str], sources: Sources) -> tuple[str, ...]:
    """Those that share their name with another that has a different text."""
    by_name: defaultdict[str, list[str]] = defaultdict(list)
    for path in headers:
        by_name[os.path.basename(path)].append(path)
    groups = (paths for paths in by_name.values() if paths[1:] and len(set(map(sources.digest, paths))) > 1)
    return tuple(path for paths in groups for path in paths)


def autoconf_defines(root: str, sources: Sources) -> tuple[str, ...]:
    """Without this macro, such a project would not even ask for its configuration."""
    with suppress(SourceError):
        if _CONFIG_HEADERS.search(sources.read(os.path.join(root, "configure.ac"))):
            return ("HAVE_CONFIG_H",)
    return ()


def folder_contents(root: str, headers: list[str]) -> dict[str, set[str]]:
    """For each folder that leads to a header, the names in it that do."""
    contents: dict[str, set[str]] = {}
    prefix = os.path.join(root, "")
    for path in headers:
        while True:
            folder, name = os.path.split(path)
            is_known = folder in contents
            contents.setdefault(folder, set()).add(name)
            if is_known or folder == root or not folder.startswith(prefix):
                break
            path = folder
    return contents


def _nearest(origin: str, folders: list[str]) -> str:
    return min(folders, key=lambda folder: distance(origin, folder))


def _list_folder(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []
