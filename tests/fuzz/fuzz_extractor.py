"""Fuzzes the whole analysis with mutated and half-typed C, for the given number of seconds."""

import argparse
import faulthandler
import sys
import tempfile
import time
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[1] / "c"))

from extractor_fuzzing import check_mutations

HANG_SECONDS = 120


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    deadline = time.monotonic() + arguments.seconds
    seed, failures, texts = arguments.first_seed, 0, 0
    while time.monotonic() < deadline:
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        with tempfile.TemporaryDirectory() as root:
            try:
                texts += check_mutations(Path(root), seed)
            except Exception as error:
                failures += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                print(f"seed {seed}: {error!r:.300} at {place.filename}:{place.lineno}", flush=True)
        seed += 1
    faulthandler.cancel_dump_traceback_later()
    print(f"{seed - arguments.first_seed} programs, {texts} texts, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
