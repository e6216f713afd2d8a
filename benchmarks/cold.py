"""Times programs from source to a complete answer, each right after an older checkout if one is given."""

import argparse
import os
from pathlib import Path

from editor import POINTSTO
from pointsto_extractor.sources import Sources
from pointsto_server.project import Overrides, discover
from processes import Run, run

_PACKAGES = ("solver", "extractor", "server")


def _lines(root: Path) -> int:
    units = discover(str(root), Overrides(), Sources()).units
    return sum(Path(each).read_bytes().count(b"\n") for each in units)


def _calls(root: Path, file: str, limit: float, checkout: Path | None = None) -> Run:
    path = {"PYTHONPATH": os.pathsep.join(str(checkout / each) for each in _PACKAGES)} if checkout else {}
    return run([*POINTSTO, "calls", "--no-cache", "--root", str(root), str(root / file)], limit, path)


def _is_complete(done: Run) -> bool:
    return not done.was_stopped and b"(partial" not in done.output


def _time(done: Run) -> str:
    return f"{done.seconds:.1f} s" + ("" if _is_complete(done) else ", not complete")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "programs", nargs="+", metavar="FOLDER[,FILE]", help="default file: all of the folder"
    )
    parser.add_argument("--baseline", type=Path, metavar="CHECKOUT", help="of the version to compare with")
    parser.add_argument("--limit", type=float, default=900, help="seconds after which a run is stopped")
    options = parser.parse_args()

    columns = ["Lines of `.c`", "Time", "Memory", "Seconds for 1,000 lines", "MiB for 1,000 lines"]
    columns += ["Baseline's time", "As a multiple", "Baseline's memory"] if options.baseline else []
    print(f"| Program | {' | '.join(columns)} |\n| --- |{' ---: |' * len(columns)}")
    for program in options.programs:
        folder, _, file = program.partition(",")
        root = Path(folder).resolve()
        before = options.baseline and _calls(root, file, options.limit, options.baseline.resolve())
        lines, done = _lines(root), _calls(root, file, options.limit)
        mebibytes = done.peak_bytes >> 20
        cells = [root.name, f"{lines:,}", _time(done), f"{mebibytes:,} MiB"]
        cells += f"{1000 * done.seconds / lines:.2f}", f"{1000 * mebibytes / lines:.1f}"
        if before:
            ratio = f"{before.seconds / done.seconds:.2f}" if _is_complete(done) else ""
            cells += _time(before), ratio, f"{before.peak_bytes >> 20:,} MiB"
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
