"""Measures pointsto on a project folder, and prints a Markdown table. The folder is never written to.

Every time is on the wall clock and from one run, so use an idle machine. Memory needs Linux.
"""

import argparse
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from asking import question_times, sizes_while_editing
from editing import busy_hovers, first_hover, type_assignments
from editor import POINTSTO, Editor
from processes import Run, run
from sites import Subject, study

Row = tuple[str, str]
_PARTS = ("cold", "editor", "questions", "growth", "scale")
_COPIES = 10


def _seconds(done: Run) -> str:
    return f"{'over ' * done.was_stopped}{done.seconds:.1f} s"


def _memory(done: Run) -> str:
    return f"{'over ' * done.was_stopped}{done.peak_bytes >> 20:,} MiB"


def _spread(seconds: list[float]) -> str:
    """The median, the 95th percentile and the most."""
    ranked = sorted(seconds)
    return (
        ", ".join(f"{1000 * ranked[int(share * (len(ranked) - 1))]:.0f}" for share in (0.5, 0.95, 1)) + " ms"
    )


def _finished(command: list[str], limit: float, cache: str) -> Run:
    done = run([*POINTSTO, *command], limit, {"POINTSTO_CACHE_DIR": cache})
    if done.was_stopped:
        raise SystemExit(f"pointsto {command[0]} took over {limit:g} s: raise --limit")
    return done


def cold(subject: Subject, peer: str | None, limit: float, peer_limit: float) -> Iterator[Row]:
    query = ["query", "--json", "--root", str(subject.root), subject.position(subject.sites[0].declared)]
    with tempfile.TemporaryDirectory() as cache:
        first = _finished(query, limit, cache)
        yield "Source to a complete answer, empty cache", _seconds(first)
        yield "Peak memory, with workers", _memory(first)
        again = _finished(query, limit, cache)
    if again.output != first.output:
        raise SystemExit("the answer from the cache is not the cold one")
    yield "The same again, from the cache", f"{_seconds(again)} ({again.seconds / first.seconds:.2f} of cold)"
    if peer:
        theirs = run(["/bin/sh", "-c", peer], peer_limit)
        over, under = ("over ", "under ") if theirs.was_stopped else ("", "")
        yield "Peer's time", f"{_seconds(theirs)} ({over}{theirs.seconds / first.seconds:.1f} times ours)"
        yield (
            "Peer's peak memory",
            f"{_memory(theirs)} (ours is {under}{first.peak_bytes / theirs.peak_bytes:.2f} of it)",
        )


def editor(subject: Subject, edits: int, limit: float, asks: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        with closing(Editor(subject.root, subject.file, subject.text, cache, limit)) as session:
            answered = first_hover(session, subject)
            yield "Opening the file, cold, to its first hover", f"{answered - session.opened:.2f} s"
            yield "The same, from starting the server", f"{answered - session.started:.2f} s"
            hovers = list(busy_hovers(session, subject))
            cold_seconds = session.now() - session.started
            if hovers:
                yield (
                    "Hover while indexing or solving: median, 95%, most",
                    f"{_spread(hovers)} ({len(hovers)} hovers)",
                )
            yield f"Starting the server to `{session.state}`, while hovering", f"{cold_seconds:.1f} s"
            if asks:
                yield from _question_rows(session, subject)
            pasted, by_key = type_assignments(session, subject.sites[: 2 * edits])
            yield _typing_row("in one edit", pasted)
            yield _typing_row("key by key", by_key)
        with closing(Editor(subject.root, subject.file, subject.text, cache, limit)) as session:
            while session.state not in ("complete", "paused") and session.now() - session.started < limit:
                time.sleep(0.01)
            seconds = session.now() - session.started
            yield (
                f"Restarting the server to `{session.state}`",
                f"{seconds:.1f} s ({seconds / cold_seconds:.2f} of cold)",
            )


def _typing_row(how: str, times: list[float]) -> Row:
    return (
        f"An assignment, {how}, to seeing its target: median, 95%, most",
        f"{_spread(times)} ({len(times)} edits)",
    )


@contextmanager
def _solved(subject: Subject, limit: float) -> Iterator[Editor]:
    with (
        tempfile.TemporaryDirectory() as cache,
        closing(Editor(subject.root, subject.file, subject.text, cache, limit)) as session,
    ):
        session.request("pointsto/idle")
        yield session


def questions(subject: Subject, limit: float) -> Iterator[Row]:
    with _solved(subject, limit) as session:
        yield from _question_rows(session, subject)


def _question_rows(session: Editor, subject: Subject) -> Iterator[Row]:
    session.request("pointsto/idle")
    for command, times in question_times(session, subject).items():
        yield f"{command}: median, 95%, most", f"{_spread(times)} ({len(times)} pointers)"


def growth(subject: Subject, edits: int, limit: float) -> Iterator[Row]:
    with _solved(subject, limit) as session:
        sizes = sizes_while_editing(session, subject.sites, edits)
    yield (
        f"The server's memory at the start, and after each tenth of {edits:,} edits",
        f"{', '.join(str(each >> 20) for each in sizes)} MiB",
    )


def scale(root: Path, limit: float) -> Iterator[Row]:
    """Each copy is a program of its own, as in a folder of many projects."""
    runs = []
    for copies in (1, _COPIES):
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
            for number in range(copies):
                shutil.copytree(
                    root, Path(folder, f"copy{number}"), symlinks=True, ignore=shutil.ignore_patterns(".git")
                )
            runs.append(_finished(["calls", folder], limit, cache))
    one, many = runs
    yield (
        f"{_COPIES} copies of the files: time",
        f"{_seconds(many)} ({many.seconds / one.seconds:.1f} times one)",
    )
    yield (
        f"{_COPIES} copies of the files: memory",
        f"{_memory(many)} ({many.peak_bytes / one.peak_bytes:.1f} times one)",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--file", type=Path, help="to ask about and type in, from the folder (default: the largest)"
    )
    parser.add_argument("--peer", metavar="COMMAND", help="a shell command to time right after the cold run")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=_PARTS[:2], help="default: cold editor")
    parser.add_argument("--edits", type=int, default=11, help="assignments to type in each way")
    parser.add_argument("--growth-edits", type=int, default=2000, help="edits for the part `growth`")
    parser.add_argument(
        "--limit", type=float, default=900, help="seconds after which a run of ours is stopped"
    )
    parser.add_argument("--peer-limit", type=float, default=900, help="the same for the peer")
    parser.add_argument(
        "--cpu-clock",
        action="store_true",
        help="on a busy machine: time an editor's waits in the server's CPU",
    )
    options = parser.parse_args()
    Editor.counts_cpu = options.cpu_clock

    root = options.folder.resolve()
    subject = study(root, options.file and (root / options.file).resolve())
    parts = {
        "cold": cold(subject, options.peer, options.limit, options.peer_limit),
        "editor": editor(subject, options.edits, options.limit, "questions" in options.parts),
        "questions": iter(()) if "editor" in options.parts else questions(subject, options.limit),
        "growth": growth(subject, options.growth_edits, options.limit),
        "scale": scale(root, options.limit),
    }
    print(f"| Measure | {root.name}, in {subject.file.name} |\n| --- | --- |")
    for part in options.parts:
        for measure, figure in parts[part]:
            print(f"| {measure} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
