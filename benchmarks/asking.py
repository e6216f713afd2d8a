"""Times the questions that start from a hover, and watches the server's memory, on a solved program."""

import time
from collections import defaultdict
from itertools import cycle, islice

from editing import wait_for_target
from editor import Editor
from processes import resident_bytes
from sites import Site, Subject

_QUESTIONS = 40
_SECONDS_AT_REST = 2.0
_SECONDS_TO_LINK = 1.0
_PAIRS_PER_PAUSE = 10
_SAMPLES = 10
_ASKED: dict[str, tuple[str, dict[str, object]]] = {
    "why NULL?": ("explain", {"target": "NULL"}),
    **{name: (name, {}) for name in ("graph", "writes", "reads", "frees", "effects", "flows")},
    "flows --from": ("flows", {"from": True}),
    "flows --contents": ("flows", {"contents": True}),
}


def question_times(editor: Editor, subject: Subject) -> dict[str, list[float]]:
    """By question. "why?" is asked of the last target that the hover could list."""
    times: defaultdict[str, list[float]] = defaultdict(list)
    for offset in subject.pointers[:_QUESTIONS]:
        started = editor.now()
        editor.request("textDocument/hover", editor.place(offset))
        times["hover, with NULL"].append(editor.now() - started)
        answer = editor.request("pointsto/targets", editor.place(offset))
        for target in answer["targets"][:10][-1:] if answer else ():
            for name, (command, more) in ({"why?": ("explain", {"target": target["id"]})} | _ASKED).items():
                started = editor.now()
                editor.command(f"pointsto.{command}", offset, **more)
                times[name].append(editor.now() - started)
    return times


def sizes_while_editing(editor: Editor, sites: list[Site], edits: int) -> list[int]:
    """The resident bytes at rest: first, and after each tenth of the edits.

    One edit adds an assignment of a new variable, and the next takes it away.
    """
    sizes, pairs = [resident_bytes(editor.pid)], enumerate(cycle(sites))
    for _ in range(_SAMPLES):
        for number, site in islice(pairs, max(edits // _SAMPLES // 2, 1)):
            line = f" static __typeof__(*{site.name}) added{number}_; {site.name} = &added{number}_;"
            editor.insert(site.body, line)
            wait_for_target(editor, site.body + line.rindex(f" {site.name} = ") + 1, f"added{number}_")
            time.sleep(0 if number % _PAIRS_PER_PAUSE else _SECONDS_TO_LINK)
            editor.insert(site.body, "", len(line))
        editor.request("pointsto/idle")
        time.sleep(_SECONDS_AT_REST)
        sizes.append(resident_bytes(editor.pid))
    return sizes
