"""Fuzzes the statement-file reader, and the solver behind it, for the given number of seconds."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "solver"))

from seeds import seeds
from statement_fuzzing import damaged_file, is_accepted

HANG_SECONDS = 120


def main() -> int:
    files = accepted = failures = 0
    for seed in seeds(__doc__, HANG_SECONDS):
        files += 1
        try:
            accepted += is_accepted(damaged_file(seed))
        except Exception as error:
            failures += 1
            print(f"damaged_file({seed}): {error!r}", flush=True)
    print(f"{files} files, {accepted} accepted and solved, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
