"""From arguments to an analysed workspace."""

import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from pointsto_extractor.sources import LineTable, SourceError, Sources, normalise_path

from ..analysis import Position, Settings, Status, View, Workspace
from ..analysis.state.program import Program
from ..analysis.upkeep.garbage import collections_paused
from ..project import Overrides, find_root
from .messages import UsageError, notify

_POSITION = re.compile(r"(.+):0*([1-9][0-9]{0,11}):0*([1-9][0-9]{0,11})", re.DOTALL)
_MOST_STEPS_UP = 2


def existing(path: str, options: Namespace) -> str:
    """A path is relative to the current folder, or failing that to --root, as those in our JSON are."""
    for candidate in (path, os.path.join(options.root or "", path)):
        if os.path.exists(candidate):
            return normalise_path(candidate)
    raise UsageError(f"{path}: no such file or folder")


def parse_position(text: str, options: Namespace) -> Position:
    parts = _POSITION.fullmatch(text)
    if parts is None:
        raise UsageError(f"{text}: a position is FILE:LINE:COLUMN, counted from 1")
    position = Position(existing(parts[1], options), int(parts[2]) - 1, int(parts[3]) - 1)
    try:
        lines = LineTable(Sources().read(position.path).removesuffix("\n"))
    except SourceError as error:
        raise UsageError(str(error)) from None
    if position.line >= len(lines):
        raise UsageError(f"{text}: the file ends at line {len(lines)}")
    if position.column >= (length := len(lines.line_text(position.line))):
        raise UsageError(f"{text}: the line {f'ends at column {length}' if length else 'is empty'}")
    return position


def analyse(
    options: Namespace,
    paths: list[str],
    solving: bool = True,
    explaining: bool = False,
    needs_all: bool = True,
) -> View:
    """Analyses the programs that hold those files, or any file in those folders.

    It refuses if a file cannot be analysed. Unless it `needs_all`, it does so only if none can.
    """
    if options.root and not os.path.isdir(options.root):
        raise UsageError(f"{options.root}: no such folder")
    workspace = Workspace(options.root or find_root(paths[0]), _settings(options))
    files = [path for path in paths if not os.path.isdir(path)]
    workspace.scope = None if workspace.root in paths else tuple(set(paths).difference(files))
    for path in files:
        workspace.want(path)

    def refused() -> list[str]:
        failed = [path for path in files if path in workspace.failures]
        return failed if needs_all or failed == files else []

    workspace.indexer.solves_ahead = solving
    workers = workspace.solving_in_workers() if solving and not explaining else nullcontext()
    with collections_paused(), workers, _progress() as show:
        workspace.run(show, solving=False)
        if workspace.main and workspace.main not in workspace.mains and not workspace.shortfall:
            raise UsageError(f"--program {options.program}: not an analysed file that defines `main`")
        workspace.indexer.drop_what_is_not_linked()
        if not refused():
            workspace.run(show, solving)
    if refused():
        raise UsageError(workspace.failures[refused()[0]])
    if not workspace.indexer.total:
        raise UsageError(workspace.shortfall or f"{workspace.root}: no C files found")
    if workspace.refusal:
        raise UsageError(workspace.refusal)
    return View(workspace)


def derive(view: View, programs: list[Program]) -> View:
    workspace = view.workspace
    assert isinstance(workspace, Workspace)
    with collections_paused(), _progress() as show:
        while workspace.derive_edges(programs):
            if show:
                show(workspace.status())
        if workspace.shortfall:
            workspace.run(show)
    return View(workspace)


def _settings(options: Namespace) -> Settings:
    engine, bound = getattr(options, "engine", "sparse"), getattr(options, "bound", None)
    if engine == "cubic" and bound is not None:
        raise UsageError("the cubic engine has no rounds: drop --bound, or choose another engine")
    for folder in options.include:
        if not os.path.isdir(folder):
            notify(f"-I {folder}: no such folder")
    folders = map(os.path.abspath, filter(os.path.isdir, options.include))
    overrides = Overrides(tuple(folders), tuple(options.define), tuple(options.exclude))
    return Settings(
        overrides,
        tuple(options.allocator),
        engine,
        bound,
        use_cache=not options.no_cache,
        memory_limit_mib=options.memory_limit,
        models=tuple(existing(each, options) for each in options.models),
        program=existing(options.program, options) if options.program else "",
    )


def relative(view: View, path: str) -> str:
    root = view.workspace.root
    inside = path.startswith(root.rstrip(os.sep) + os.sep)
    return os.path.relpath(path, root).replace(os.sep, "/") if inside else path


def from_here(path: str) -> str:
    """A path that opens from the current folder."""
    try:
        near = os.path.relpath(path)
    except (OSError, ValueError):  # the folder is gone, or on another drive
        return path
    return near if near.count(os.pardir + os.sep) <= _MOST_STEPS_UP and len(near) < len(path) else path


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
            stage += f", {status.search.description}" if status.search else ""
            bar.update(solving, description=stage, visible=not is_reading)

        yield show


@contextmanager
def working(activity: str) -> Iterator[None]:
    """Shows a spinner on a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(activity):
        yield


def is_under(path: str, folder_or_file: str) -> bool:
    return path == folder_or_file or path.startswith(folder_or_file.rstrip(os.sep) + os.sep)
