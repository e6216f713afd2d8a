"""Fuzzes the whole analysis with mutated and half-typed C, for the given number of seconds."""

import sys
import tempfile
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
sys.path.insert(0, str(Path(__file__).parents[1] / "c"))

from extractor_fuzzing import check_mutations
from seeds import seeds

HANG_SECONDS = 120


def main() -> int:
    programs = texts = failures = 0
    for seed in seeds(__doc__, HANG_SECONDS):
        programs += 1
        with tempfile.TemporaryDirectory() as root:
            try:
                texts += check_mutations(Path(root), seed)
            except Exception as error:
                failures += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                print(f"seed {seed}: {error!r:.300} at {place.filename}:{place.lineno}", flush=True)
    print(f"{programs} programs, {texts} texts, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
