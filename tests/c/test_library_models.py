"""Holds the library's table against the prototypes in the libraries' own headers."""

import os
from collections import Counter
from contextlib import contextmanager
from importlib.resources import files

import pytest
from packages import PACKAGES, include_folders

from pointsto_extractor.c_types import ARRAY, FUNCTION, POINTER
from pointsto_extractor.extraction import Extractor
from pointsto_extractor.library import Library, plain_name
from pointsto_extractor.library.notation import entries, parse
from pointsto_extractor.preprocessor import Options, detect_toolchain
from pointsto_extractor.sources import Sources

# All that declare functions, but for those of the debugger's interface and of other processors.
GLIBC = """
    aio aliases alloca argp argz arpa/inet arpa/nameser assert ctype dirent dlfcn envz err errno error
    execinfo fcntl fenv fmtmsg fnmatch fstab fts ftw getopt glob grp gshadow iconv ifaddrs inttypes langinfo
    libgen libintl link locale malloc math mcheck mntent monetary mqueue net/if netdb netinet/ether
    netinet/in nl_types nss obstack printf pthread pty pwd regex resolv sched search semaphore setjmp sgtty
    shadow signal spawn stdio stdio_ext stdlib string strings sys/acct sys/auxv sys/epoll sys/eventfd
    sys/fanotify sys/file sys/inotify sys/ioctl sys/ipc sys/klog sys/mman sys/mount sys/msg sys/pidfd
    sys/poll sys/prctl sys/profil sys/ptrace sys/quota sys/random sys/resource sys/select sys/sem
    sys/sendfile sys/shm sys/signalfd sys/socket sys/stat sys/statfs sys/statvfs sys/swap sys/sysinfo
    sys/syslog sys/time sys/timeb sys/timerfd sys/times sys/timex sys/uio sys/utsname sys/wait sys/xattr
    termios threads time ttyent uchar ucontext ulimit unistd utime utmp utmpx wchar wctype wordexp
"""
GLIBC_VERSION = "glibc 2.36"
TABLES = files("pointsto_extractor.library").joinpath("tables")
# The pointers in these are the library's own business.
OPAQUE = (
    *("FILE", "locale_t", "pthread_", "regex_t", "ucontext_t", "hsearch_data", "va_list", "posix_spawn_file"),
    *("res_state", "random_data", "re_pattern_buffer", "FTS", "PyObject", "PyTypeObject", "PyThreadState"),
    *(
        "GMutex",
        "GRecMutex",
        "GRWLock",
        "GCond",
        "GSource",
        "GThread",
        "GObject",
        "GList",
        "GSList",
        "GClosure",
        "GTypeInstance",
    ),
)
# These only read the pointers that they are given, or only clear them.
READERS = """
    __cmsg_nxthdr epoll_ctl recvmsg recvmmsg sendmmsg alphasort versionsort alphasort64 versionsort64
    aio_return aio_return64 aio_cancel aio_cancel64 gai_error gai_cancel ns_name_rollback sigreturn
    pidfd_send_signal sprofil _obstack_memory_used
"""


@contextmanager
def declared(tmp_path, headers, folders=()):
    """The type of each function that the headers declare. A struct is laid out only while its unit lives."""
    path = tmp_path / "all.c"
    path.write_text("#define _GNU_SOURCE\n" + "".join(f"#include <{name}.h>\n" for name in headers.split()))
    unit = Extractor(Sources(), detect_toolchain()).open(str(path), "all.c", Options(include_paths=folders))
    unit._lowerer.turn_to(index := unit._index, "all.c")
    scope = unit._lowerer._families[-1].scope
    names = (name for name, each in index.names.items() if each.storage != "typedef")
    types = {name: scope.file_symbol(name).type for name in names if name not in index.definitions}
    yield {name: each for name, each in types.items() if each.kind == FUNCTION}


def holds_pointer(type_):
    if type_.kind == ARRAY:
        return holds_pointer(type_.inner)
    fields = type_.record.fields if type_.record else ()
    return type_.kind == POINTER or any(holds_pointer(each.type) for each in fields)


def faults_of(name, function, model):
    parameters = function.parameters or ()
    if model.arity > len(parameters):
        yield f"{name} has no a{model.arity}"
    if model.is_unknown:
        return
    if holds_pointer(function.inner) and not model.results:
        yield f"{name}: r"
    for index, each in enumerate(parameters):
        is_output = each.kind == POINTER and not each.inner.const and holds_pointer(each.inner)
        is_output &= not (name in READERS.split() or "free" in name)
        is_output &= not any(word in each.spelling() for word in OPAQUE)
        if (each.inner.kind == FUNCTION or is_output) and index not in model.arguments:
            yield f"{name}: a{index + 1}"


def test_every_entry_reads_and_no_function_has_two():
    found = [each for file in TABLES.iterdir() for each in entries(file.read_text(encoding="utf-8"))]
    assert all(parse(each) for each in found)
    counts = Counter(name for each in found for name in each.names)
    assert [name for name, count in counts.items() if count > 1] == []


@pytest.mark.skipif(not os.path.exists("/usr/include/gnu-versions.h"), reason="needs glibc's headers")
def test_glibc_is_covered(tmp_path):
    missing, faults = [], []
    with declared(tmp_path, GLIBC) as functions:
        for name, function in functions.items():
            if model := Library().model(plain_name(name)):
                faults += faults_of(name, function, model)
            elif function.variadic or any(map(holds_pointer, (function.inner, *(function.parameters or ())))):
                missing.append(name)
    assert len(functions) > 2000
    assert not faults, "; ".join(faults)
    if os.confstr("CS_GNU_LIBC_VERSION") == GLIBC_VERSION:  # a later one has more
        # A program defines those of the audit interface, and never calls a function by its reserved name.
        assert [
            name
            for name in missing
            if not name.startswith("la_") and not (name.startswith("__") and name[2:] in functions)
            if name[1:] not in functions
        ] == []


@pytest.mark.parametrize("table", PACKAGES)
def test_entries_fit_their_prototypes(tmp_path, table):
    own = list(entries(TABLES.joinpath(f"{table}.txt").read_text(encoding="utf-8")))
    with declared(tmp_path, PACKAGES[table][1], include_folders(table)) as functions:
        named = ((name, parse(entry)) for entry in own for name in entry.names if name in functions)
        faults = [fault for name, model in named for fault in faults_of(name, functions[name], model)]
    assert not faults, "; ".join(faults)
    names = [name for entry in own for name in entry.names]
    assert sum(name in functions for name in names) > 0.9 * len(names)  # the rest are in other versions
