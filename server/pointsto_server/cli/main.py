"""Arguments and exit status. The commands are imported only when one runs."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from pointsto_extractor.limits import DEFAULT_MEMORY_MIB

from .messages import UsageError, notify
from .streams import guarded

_QUESTIONS = {
    "writes": "list each statement that may write a variable or member",
    "reads": "list each statement that may read a variable or member",
    "frees": "list the calls that may free what a pointer points to",
    "flows": "show where a value can go, or where it can come from",
    "effects": "list the globals, and the memory of its callers, that a function may write and read",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see `{self.prog} --help`)")


def _bound(text: str) -> int:
    if not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def _mebibytes(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < len(text.lstrip("0")) < 10):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of MiB, such as 2048")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    output = _Parser(add_help=False)
    output.add_argument("--json", action="store_true", help="print JSON")
    solving = _Parser(add_help=False)
    solving.add_argument(
        "--bound", type=_bound, metavar="J", help="stop after round J (default: at the fixpoint)"
    )
    solving.add_argument(
        "--engine", choices=("sparse", "cubic", "matrix"), default="sparse", help="default: sparse"
    )
    project = _Parser(add_help=False)
    project.add_argument("--root", metavar="DIR", help="the project's folder (default: found from the paths)")
    project.add_argument("--no-cache", action="store_true", help="neither read nor write the cache")
    project.add_argument(
        "--memory-limit",
        type=_mebibytes,
        default=DEFAULT_MEMORY_MIB,
        metavar="MIB",
        help="give partial answers rather than use more (default: %(default)s)",
    )
    project.add_argument(
        "-I", dest="include", action="append", default=[], metavar="DIR", help="an include folder"
    )
    project.add_argument(
        "-D", dest="define", action="append", default=[], metavar="NAME[=VALUE]", help="a macro"
    )
    project.add_argument(
        "--exclude", action="append", default=[], metavar="GLOB", help="files or folders to leave out"
    )
    project.add_argument(
        "--allocator", action="append", default=[], metavar="NAME", help="a function to treat as malloc"
    )
    project.add_argument(
        "--models",
        action="append",
        default=[],
        metavar="FILE",
        help="a file that describes library functions",
    )
    project.add_argument(
        "--program", metavar="FILE", help="answer for the program whose main is in this file"
    )

    parser = _Parser(prog="pointsto", description="Shows what C pointers may point to, with no build.")
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def add(name: str, summary: str, *parents: _Parser) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, parents=parents)

    usual = (output, solving, project)
    position = "FILE:LINE:COLUMN, counted from 1"
    add("serve", "run the language server").add_argument("--stdio", action="store_true", help="the default")
    query = add("query", "print each pointer's targets", *usual)
    query.add_argument("positions", nargs="+", metavar="POS", help=position)
    query.add_argument(
        "--by-caller", action="store_true", help="also print them for each call of its function"
    )
    add("alias", "say whether each pair of pointers may hold the same address", *usual).add_argument(
        "positions", nargs="+", metavar="POS", help=position
    )
    why = add("why", "print the assignments that lead a pointer to a target", *usual)
    why.add_argument("positions", nargs=1, metavar="POS", help=position)
    why.add_argument("target", metavar="TARGET", help="a target's name, its FILE:LINE, or NULL")
    why.add_argument(
        "--full", action="store_true", help="also print every line that sets up a pointer on the way"
    )
    questions = {name: add(name, summary, *usual) for name, summary in _QUESTIONS.items()}
    for each in questions.values():
        each.add_argument("positions", nargs=1, metavar="POS", help=position)
    for name in ("writes", "reads"):
        questions[name].add_argument(
            "--why", action="store_true", help="say how each indirect one's pointer gets there"
        )
    flows = questions["flows"]
    flows.add_argument("--from", dest="backward", action="store_true", help="list where it can come from")
    flows.add_argument("--contents", action="store_true", help="follow the bytes that it points to")
    flows.add_argument("--full", action="store_true", help="print the whole tree, however long")
    flows.add_argument("--to", metavar="FUNCTION", help="print only the ways to this function and its calls")
    check = add("check", "print aliasing warnings", *usual)
    check.add_argument("paths", nargs="*", metavar="PATH")
    check.add_argument("--format", choices=("text", "json", "sarif"), default="text")
    check.add_argument("--warnings", choices=("off", "likely", "all"), default="likely")
    check.add_argument(
        "--disable", action="append", default=[], metavar="CODE", help="leave out this warning"
    )
    calls = add("calls", "list each call through a pointer, with its targets", *usual)
    calls.add_argument("path", nargs="?", metavar="PATH")
    calls.add_argument("--all", action="store_true", help="list every call, with callbacks and threads")
    calls.add_argument("--format", choices=("text", "json", "dot"), default="text")
    add("stats", "print sizes, times, precision, and what could not be analysed", *usual).add_argument(
        "path", nargs="?", metavar="PATH"
    )
    add("extract", "write the program's statements", project).add_argument("path", nargs="?", metavar="PATH")
    add("solve", "solve a statement file", output, solving).add_argument(
        "file", metavar="FILE", help="or - for stdin"
    )
    return parser


def _run(arguments: Sequence[str] | None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.version:
        from importlib.metadata import version

        print(f"pointsto {version('pointsto')}")
        return 0
    if options.command is None:
        parser.print_help(sys.stderr)
        return 2
    if options.command == "serve":
        from ..lsp import serve

        return serve()
    from . import commands, questions

    status: int = getattr(questions if options.command in _QUESTIONS else commands, options.command)(options)
    return status


def run(arguments: Sequence[str] | None = None) -> int:
    with guarded(sys.stdout, sys.stderr):
        try:
            try:
                return _run(arguments)
            finally:
                sys.stdout.flush()
        except UsageError as error:
            notify(str(error))
            return 2
        except MemoryError:
            notify("out of memory")
            return 2
        except KeyboardInterrupt:
            return 130
        finally:
            sys.stderr.flush()


def main() -> NoReturn:
    # The analysis makes millions of objects and few cycles, so a full collection is rarely worth its pause.
    # The young generations are kept small, as a hover waits for each collection of them.
    gc.set_threshold(10_000, 1, 1_000_000)
    # numpy and scipy would each start a thread, with a large buffer, for every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    os._exit(run())  # freeing every object one by one would take seconds
