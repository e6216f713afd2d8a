"""From arguments to an analysed workspace."""

import os
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pointsto_extractor.sources import LineTable, SourceError, Sources, normalise_path

from ..analysis import Position, Settings, Status, View, Workspace, problems
from ..project import Overrides, find_root
from .main import UsageError

_MOST_NOTICES = 5


def existing(path: str, options: Namespace) -> str:
    """A path is relative to the current folder, or failing that to --root, as our own output is."""
    for candidate in (path, os.path.join(options.root or "", path)):
        if os.path.exists(candidate):
            return normalise_path(candidate)
    raise UsageError(f"{path}: no such file or folder")


def parse_position(text: str, options: Namespace) -> Position:
    parts = text.rsplit(":", 2)
    if len(parts) < 3 or not all(each.isascii() and each.isdigit() and int(each) for each in parts[1:]):
        raise UsageError(f"{text}: a position is FILE:LINE:COLUMN, counted from 1")
    position = Position(existing(parts[0], options), int(parts[1]) - 1, int(parts[2]) - 1)
    try:
        lines = LineTable(Sources().read(position.path))
    except SourceError as error:
        raise UsageError(str(error)) from None
    if position.line >= len(lines):
        raise UsageError(f"{text}: the file has only {len(lines)} lines")
    if position.column > (length := len(lines.line_text(position.line))):
        raise UsageError(f"{text}: the line has only {length} characters")
    return position


def open_workspace(options: Namespace, paths: list[str], solving: bool = True) -> View:
    if options.root and not os.path.isdir(options.root):
        raise UsageError(f"{options.root}: no such folder")
    engine, bound = getattr(options, "engine", "sparse"), getattr(options, "bound", None)
    if engine == "cubic" and bound is not None:
        raise UsageError("the cubic engine has no rounds: drop --bound, or choose another engine")
    overrides = Overrides(
        tuple(map(os.path.abspath, options.include)), tuple(options.define), tuple(options.exclude)
    )
    settings = Settings(overrides, tuple(options.allocator), engine, bound, use_cache=not options.no_cache)
    workspace = Workspace(options.root or find_root(paths[0] if paths else "."), settings)
    files = [path for path in paths if not os.path.isdir(path)]
    for path in files:
        workspace.want(path)
    with _progress() as show:
        workspace.run(show, solving)
    if workspace.refusal:
        raise UsageError(workspace.refusal)
    if failure := next(
        (workspace.indexer.failures[path] for path in files if path in workspace.indexer.failures), None
    ):
        raise UsageError(failure)
    if not workspace.indexer.total:
        raise UsageError(f"{workspace.root}: no C files found")
    view = View(workspace)
    for notice in workspace.notices + ([] if options.command == "stats" else _summary(view)):
        print(f"pointsto: {notice}", file=sys.stderr)
    return view


def relative(view: View, path: str) -> str:
    root = view.workspace.root
    inside = path.startswith(root.rstrip(os.sep) + os.sep)
    return os.path.relpath(path, root).replace(os.sep, "/") if inside else path


def _summary(view: View) -> list[str]:
    found = problems(view)
    counts = Counter(each.message for each in found)
    firsts = list({each.message: each for each in found[::-1]}.values())[::-1]
    lines = [
        f"{relative(view, each.span.path)}:{each.span.line + 1}: {each.message}"
        + (f" (and in {counts[each.message] - 1} more places)" if counts[each.message] > 1 else "")
        for each in firsts[:_MOST_NOTICES]
    ]
    return lines + [f"{len(firsts) - _MOST_NOTICES} more notices: see `pointsto stats`"] * (
        len(firsts) > _MOST_NOTICES
    )


@contextmanager
def _progress() -> Iterator[Callable[[Status], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        reading = bar.add_task("Finding files", total=None)
        solving = bar.add_task("Solving", total=None, visible=False)

        def show(status: Status) -> None:
            is_reading = status.files_done < status.files_total
            files = f"Reading {status.files_done} of {status.files_total} files"
            bar.update(
                reading,
                description=files,
                completed=status.files_done,
                total=status.files_total,
                visible=is_reading,
            )
            stage = "Linking" if status.state == "indexing" else f"Solving, j = {status.bound + 1}"
            bar.update(solving, description=stage, visible=not is_reading)

        yield show
