"""Fuzzes the preprocessor for the given number of seconds."""

import argparse
import faulthandler
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "preprocessor"))

from preprocessing import Folder
from preprocessor_fuzzing import check_soup

HANG_SECONDS = 60


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    deadline = time.monotonic() + arguments.seconds
    seed, failures = arguments.first_seed, 0
    with tempfile.TemporaryDirectory() as root:
        folder = Folder(Path(root))
        while time.monotonic() < deadline:
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                check_soup(folder, seed)
            except Exception as error:
                failures += 1
                print(f"check_soup({seed}): {error!r}", flush=True)
            seed += 1
    faulthandler.cancel_dump_traceback_later()
    print(f"{seed - arguments.first_seed} files, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
