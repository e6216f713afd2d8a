"""Fuzzes the statement-file reader, and the solver behind it, for the given number of seconds."""

import argparse
import faulthandler
import sys
import time
from itertools import count
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "solver"))

from statement_fuzzing import damaged_file, is_accepted

HANG_SECONDS = 120


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    deadline = time.monotonic() + arguments.seconds
    files = accepted = failures = 0
    for seed in count(arguments.first_seed):
        if time.monotonic() > deadline:
            break
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        files += 1
        try:
            accepted += is_accepted(damaged_file(seed))
        except Exception as error:
            failures += 1
            print(f"damaged_file({seed}): {error!r}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(f"{files} files, {accepted} accepted and solved, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
