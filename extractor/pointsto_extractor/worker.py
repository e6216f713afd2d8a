"""A process that extracts the units that its parent names."""

import gc
import os
from contextlib import suppress

import msgspec

from .extraction import Extractor
from .jobs import DONE, EXHAUSTED, FAILED, Job, Setup, listen
from .sources import SourceError, Sources

_BACKGROUND_NICENESS = 10


def _extract(extractor: Extractor, job: Job) -> bytes:
    gc.disable()  # nearly all that a collection would visit now is freed with the unit
    try:
        return _reply(extractor, job)
    finally:
        gc.enable()


def _reply(extractor: Extractor, job: Job) -> bytes:
    try:
        live = extractor.open(job.path, job.label, job.options, job.focus, job.variant)
    except SourceError as error:
        return FAILED + str(error).encode(errors="replace")
    return DONE + msgspec.msgpack.encode(live.lower_share(*job.share) if job.share else live.lower())


def main() -> None:
    gc.set_threshold(200_000, 10, 20)
    messages, answer = listen()
    setup = msgspec.msgpack.decode(messages.get(), type=Setup)
    if setup.is_background and hasattr(os, "nice"):
        with suppress(OSError):
            os.nice(_BACKGROUND_NICENESS)
    sources = Sources()
    for path, text in setup.overlays.items():
        sources.set_overlay(path, text)
    extractor = Extractor(sources, setup.toolchain)
    while True:
        try:
            reply = _extract(extractor, msgspec.msgpack.decode(messages.get(), type=Job))
        except MemoryError:
            reply = EXHAUSTED
        answer(reply)
