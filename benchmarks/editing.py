"""Times what a user of an editor waits for: hovers in a cold project, and the targets of typed code."""

import time
from collections.abc import Iterator
from itertools import cycle

from editor import Editor
from sites import Site, Subject

_SECONDS_BETWEEN_HOVERS = 0.05
_SECONDS_BETWEEN_KEYS = 0.1
_SECONDS_BETWEEN_LINES = 3.0  # so the full link is over when the next line comes
_SECONDS_TO_CHECK = 1.0  # and the check for warnings has begun
_SECONDS_BETWEEN_POLLS = 0.005


def first_hover(editor: Editor, subject: Subject) -> float:
    """The moment at which a hover first has an answer."""
    place = editor.place(subject.sites[0].declared)
    while not _is_answer(editor.request("textDocument/hover", place)):
        if editor.state == "complete" and not _is_answer(editor.request("textDocument/hover", place)):
            raise SystemExit(f"no hover at {subject.position(subject.sites[0].declared)}")
        time.sleep(_SECONDS_BETWEEN_POLLS)
    return editor.now()


def _is_answer(hover: dict[str, object] | None) -> bool:
    return hover is not None and "range" in hover


def busy_hovers(editor: Editor, subject: Subject) -> Iterator[float]:
    """The time of each hover, until the server has nothing left to do."""
    for offset in cycle(subject.pointers):
        if editor.state in ("complete", "paused"):
            return
        place, started = editor.place(offset), editor.now()
        editor.request("textDocument/hover", place)
        yield editor.now() - started
        time.sleep(_SECONDS_BETWEEN_HOVERS)


def type_assignments(editor: Editor, sites: list[Site]) -> tuple[list[float], list[float]]:
    """Points each parameter at a new variable: every other line in one edit, and the rest key by key."""
    numbered = list(enumerate(sites))
    for number, site in sorted(numbered, key=lambda each: -each[1].body):
        editor.insert(site.body, f"\n  static __typeof__(*{site.name}) typed{number}_;\n  ")
    editor.request("pointsto/idle")
    found: tuple[list[float], list[float]] = [], []
    for number, site in numbered:
        declaration = f" typed{number}_;\n  "
        offset = editor.text.rindex(declaration) + len(declaration)
        found[number % 2].append(_type(editor, offset, site.name, f"typed{number}_", by_key=number % 2 == 1))
    return found


def _type(editor: Editor, offset: int, pointer: str, target: str, by_key: bool) -> float:
    line = f"{pointer} = &{target};"
    keys = line[:-2] if by_key else ""  # the last edit completes the name, so no earlier one shows it
    for index, key in enumerate(keys):
        editor.insert(offset + index, key)
        time.sleep(_SECONDS_BETWEEN_KEYS)
    sent = editor.insert(offset + len(keys), line[len(keys) :])
    wait_for_target(editor, offset, target)
    seen = editor.now()
    while editor.state != "complete" and editor.now() < seen + _SECONDS_BETWEEN_LINES:
        time.sleep(_SECONDS_BETWEEN_KEYS)
    time.sleep(_SECONDS_TO_CHECK)
    return seen - sent


def wait_for_target(editor: Editor, offset: int, target: str) -> None:
    place = editor.place(offset)
    while target not in (shown := _hover_text(editor, place)):
        if shown and "more may appear" not in shown:
            raise SystemExit(f"the complete answer after an edit lacks its target `{target}`")
        time.sleep(_SECONDS_BETWEEN_POLLS)


def _hover_text(editor: Editor, place: object) -> str:
    hover = editor.request("textDocument/hover", place)
    return str(hover["contents"]["value"]) if hover else ""
