"""Measures what each round j adds: its share of the facts, of the time, and of what was seen at run time.

It takes the largest program of each folder, and prints a Markdown table. A fact is one variable of the
statements pointing to one location. Times are processor time, and round 0 includes building the graph.
"""

import argparse
import gc
import time
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import observed
from pointsto_server.analysis import Settings, View, Workspace


class Round(NamedTuple):
    """Each counts from the start of the solve."""

    facts: int
    seconds: float
    listed: float | None  # the share of the observed places whose objects are all listed


def measure(folder: Path, file: str = "", table: str = "") -> list[Round]:
    workspace = Workspace(str(folder), Settings())
    if file:
        workspace.scope = ()
        workspace.want(str((folder / file).resolve()))
    programs = workspace.run(solving=False).programs.values()
    if not programs:
        raise SystemExit(f"{folder}: no program found")
    solver = max((each.solver for each in programs), key=lambda each: sum(1 for _ in each.statements))
    places = observed.read(Path(table), folder) if table else {}
    rounds, seconds = list[Round](), 0.0
    while not solver.complete:
        started = time.process_time()
        solver.solve(len(rounds))
        seconds += time.process_time() - started
        facts = sum(len(solver.locations(name)) for name in solver.graph.numbers)
        listed = observed.share_listed(View(workspace), folder, places) if places else None
        rounds.append(Round(facts, seconds, listed))
    return rounds


def print_table(results: dict[str, list[Round]]) -> None:
    width = max(map(len, results.values()))
    rows = [
        ["Program", "Share of", *(f"j = {j}" for j in range(width)), "At the fixpoint"],
        ["---"] * (width + 3),
    ]
    for name, rounds in results.items():
        last, blanks = rounds[-1], [""] * (width - len(rounds))
        rows.append(
            [name, "facts", *(f"{each / 100:.1%}" for each in _shares(rounds, 0)), *blanks, f"{last.facts:,}"]
        )
        rows.append(
            [
                "",
                "time",
                *(f"{each / 100:.0%}" for each in _shares(rounds, 1)),
                *blanks,
                f"{last.seconds:.2f} s",
            ]
        )
        if last.listed is not None:
            rows.append(["", "observed places", *(f"{each:.1f}%" for each in _listed(rounds)), *blanks, ""])
    for row in rows:
        print(f"| {' | '.join(row)} |")


def _shares(rounds: list[Round], column: int) -> list[float]:
    """In percent."""
    values = [(each.facts, each.seconds)[column] for each in rounds]
    return [100 * each / (values[-1] or 1) for each in values]


def _listed(rounds: list[Round]) -> list[float]:
    return [100 * each.listed for each in rounds if each.listed is not None]


def plot(results: dict[str, list[Round]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for (name, rounds), marker in zip(results.items(), "os^Dv" * len(results), strict=False):
        for axes, shares in zip(
            panels, (_shares(rounds, 0), _shares(rounds, 1), _listed(rounds)), strict=True
        ):
            axes.plot(shares, marker=marker, markersize=4, label=name)
    titles = "Final facts", "Time", "Places with every observed object"
    for axes, title in zip(panels, titles, strict=True):
        axes.set(title=title, xlabel="bound j", xticks=range(max(map(len, results.values()))), ylim=(0, 104))
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("% after round j")
    panels[1].legend(loc="lower right")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders",
        nargs="+",
        metavar="FOLDER[,FILE[,TABLE]]",
        help="with FILE, a program that holds it; TABLE is as observed.py reads it",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="an .svg or .png to draw; needs matplotlib")
    options = parser.parse_args()
    gc.set_threshold(100_000, 50, 1000)  # as the command line does
    import_module("scipy.sparse.csgraph")  # or its import would count against one round
    subjects = [
        (Path(folder).resolve(), rest) for folder, *rest in (each.split(",") for each in options.folders)
    ]
    results = {folder.name: measure(folder, *rest) for folder, rest in subjects}
    print_table(results)
    if options.plot:
        plot(results, options.plot)


if __name__ == "__main__":
    main()
