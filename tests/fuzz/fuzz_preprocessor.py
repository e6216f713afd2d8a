"""Fuzzes the preprocessor for the given number of seconds."""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "preprocessor"))

from preprocessing import Folder
from preprocessor_fuzzing import check_soup
from seeds import seeds

HANG_SECONDS = 60


def main() -> int:
    files = failures = 0
    with tempfile.TemporaryDirectory() as root:
        folder = Folder(Path(root))
        for seed in seeds(__doc__, HANG_SECONDS):
            files += 1
            try:
                check_soup(folder, seed)
            except Exception as error:
                failures += 1
                print(f"check_soup({seed}): {error!r}", flush=True)
    print(f"{files} files, {failures} failures")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
