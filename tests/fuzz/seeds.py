"""The command line, the clock and the watch for hangs that the fuzzers share."""

import argparse
import faulthandler
import time
from collections.abc import Iterator


def seeds(description: str | None, hang_seconds: int) -> Iterator[int]:
    """Yields seeds until the time is up. One that takes over `hang_seconds` ends the process."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("seconds", type=float)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    deadline, seed = time.monotonic() + arguments.seconds, arguments.first_seed
    while time.monotonic() < deadline:
        faulthandler.dump_traceback_later(hang_seconds, exit=True)
        yield seed
        seed += 1
    faulthandler.cancel_dump_traceback_later()
