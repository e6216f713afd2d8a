"""Holds `models.txt` against the system's own prototypes."""

import os

import pytest

from pointsto_extractor import library
from pointsto_extractor.c_types import ARRAY, FUNCTION, POINTER
from pointsto_extractor.extraction import Extractor
from pointsto_extractor.preprocessor import Options, detect_toolchain
from pointsto_extractor.sources import Sources

HEADERS = """
    aio arpa/inet dirent dlfcn execinfo fcntl ftw getopt glob grp iconv ifaddrs inttypes langinfo libgen
    libintl link locale malloc mntent mqueue net/if netdb nl_types poll pthread pwd regex sched search
    semaphore setjmp shadow signal spawn stdio stdlib string strings sys/epoll sys/mman sys/shm sys/socket
    sys/uio sys/wait threads time ucontext unistd utmpx wchar wordexp
"""
# The pointers in these are the library's own business.
OPAQUE = ("FILE", "locale_t", "pthread_", "regex_t", "ucontext_t", "hsearch_data", "va_list")
# These only read the pointers that they are given.
READERS = {"__cmsg_nxthdr", "epoll_ctl", "recvmsg", "recvmmsg", "sendmmsg", "alphasort", "versionsort"}


def holds_pointer(type_):
    if type_.kind == ARRAY:
        return holds_pointer(type_.inner)
    return type_.kind == POINTER or any(
        holds_pointer(each.type) for each in (type_.record and type_.record.fields) or ()
    )


def leaves(term):
    return {term.operator}.union(*map(leaves, term.operands))


def accounted_for(model):
    """The result and the arguments that a model assigns, stores through or calls."""
    return set().union(
        *(leaves(to) for to, _ in model if to),
        *(leaves(value.operands[0]) for _, value in model if value.operator == "call"),
    )


@pytest.mark.skipif(not os.path.exists("/usr/include/features.h"), reason="needs glibc's headers")
def test_no_model_leaves_a_pointer_unassigned_or_a_callback_uncalled(tmp_path):
    path = tmp_path / "all.c"
    path.write_text("#define _GNU_SOURCE\n" + "".join(f"#include <{name}.h>\n" for name in HEADERS.split()))
    unit = Extractor(Sources(), detect_toolchain()).open(str(path), "all.c", Options())
    unit._lowerer.turn_to(unit._index, "all.c")
    checked, faults = 0, []
    for name in filter(library.is_modelled, unit._index.names):
        function = unit._lowerer._families[-1].scope.file_symbol(name).type
        if function.kind != FUNCTION or name in READERS or "free" in name:
            continue
        needed = {"r"} if holds_pointer(function.inner) else set()
        for number, each in enumerate(function.parameters or (), 1):
            is_output = each.kind == POINTER and not each.inner.const and holds_pointer(each.inner)
            if each.inner.kind == FUNCTION or (
                is_output and not any(word in each.spelling() for word in OPAQUE)
            ):
                needed.add(f"a{number}")
        checked += bool(needed)
        faults += [f"{name}: {each}" for each in needed - accounted_for(library.model(name))]
    assert checked > 200
    assert not faults, " ".join(faults)
