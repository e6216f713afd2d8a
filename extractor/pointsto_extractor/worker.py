"""A process that serves its parent's requests, and the service that extracts units."""

import gc
import os
from collections.abc import Callable
from contextlib import suppress
from pkgutil import resolve_name

import msgspec

from .extraction import Extractor
from .jobs import DONE, EXHAUSTED, FAILED, Job, Service, Setup, listen
from .sources import SourceError, Sources

_BACKGROUND_NICENESS = 10


def extracting(setting: bytes) -> Callable[[msgspec.Raw], bytes]:
    setup, sources = msgspec.msgpack.decode(setting, type=Setup), Sources()
    if setup.is_background and hasattr(os, "nice"):
        with suppress(OSError):
            os.nice(max(_BACKGROUND_NICENESS - os.nice(0), 0))
    for path, text in setup.overlays.items():
        sources.set_overlay(path, text)
    extractor = Extractor(sources, setup.toolchain)
    return lambda request: _reply(extractor, msgspec.msgpack.decode(request, type=Job))


def _reply(extractor: Extractor, job: Job) -> bytes:
    try:
        live = extractor.open(job.path, job.label, job.options, job.focus, job.variant)
    except SourceError as error:
        return FAILED + str(error).encode(errors="replace")
    return DONE + msgspec.msgpack.encode(live.lower_share(*job.share) if job.share else live.lower())


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 10, 20)
    messages, answer = listen()
    while True:
        try:
            service, request = msgspec.msgpack.decode(messages.get(), type=tuple[Service | None, msgspec.Raw])
            if service:
                serve = resolve_name(service.maker)(service.setting)
                gc.collect()  # what the last one kept
            gc.disable()  # nearly all that a collection would visit during a job is freed at its end
            reply = serve(request)
        except MemoryError:
            reply = EXHAUSTED
        gc.enable()
        answer(reply)
