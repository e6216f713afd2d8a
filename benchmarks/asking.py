"""Times the questions that start from a hover, and watches the server's memory, on a solved program."""

import time
from collections import defaultdict
from itertools import cycle, islice

from editor import Editor
from processes import resident_bytes
from sites import Site, Subject

_QUESTIONS = 40
_SECONDS_AT_REST = 2.0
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
    """The resident bytes before and after each edit. One adds an assignment, and the next takes it away."""
    sizes = [resident_bytes(editor.pid)]
    for number, site in enumerate(islice(cycle(sites), edits // 2)):
        line = f" static __typeof__(*{site.name}) added{number}_; {site.name} = &added{number}_;"
        for text, replacing in ((line, 0), ("", len(line))):
            editor.insert(site.body, text, replacing)
            editor.request("pointsto/idle")
            sizes.append(resident_bytes(editor.pid))
        time.sleep(_SECONDS_AT_REST)
    return sizes
