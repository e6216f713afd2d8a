"""Analyses a few lines of C. A marker, `/*?*/` or `/*?name*/`, stands just before a pointer to ask about."""

import re

from pointsto_server import analysis
from pointsto_server.analysis import Position, Settings, View, Workspace

MARKER = re.compile(r"/\*\?(\w*)\*/")


class Analysed:
    def __init__(self, folder, files, **settings):
        """`files` is the text of main.c, or texts by relative path."""
        self.folder = folder.resolve()
        self.markers = {}
        self.workspace = Workspace(str(self.folder), Settings(**{"use_cache": False, **settings}))
        for name, text in ({"main.c": files} if isinstance(files, str) else files).items():
            path = self.folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
            if self._find_markers(name, text):
                self.workspace.want(str(path))
        self.workspace.run()

    def _find_markers(self, name, text):
        for match in (found := list(MARKER.finditer(text))):
            line, column = (
                text.count("\n", 0, match.end()),
                match.end() - text.rfind("\n", 0, match.end()) - 1,
            )
            self.markers[match[1]] = Position(str(self.folder / name), line, column)
        return found

    def edit(self, text, name="main.c"):
        """Types into an unsaved buffer."""
        self._find_markers(name, text)
        self.workspace.set_buffer(str(self.folder / name), text)
        self.workspace.run()

    @property
    def view(self):
        return View(self.workspace)

    def answer(self, marker=""):
        view = self.view
        return analysis.answer(view, analysis.select(view, self.markers[marker]))

    def targets(self, marker=""):
        return {target.name for target in self.answer(marker).targets}

    def alias(self, one="a", other="b"):
        view = self.view
        return analysis.alias(
            view, *(analysis.select(view, self.markers[each]) for each in (one, other))
        ).verdict

    def problems(self):
        return [problem.message for problem in analysis.problems(self.view)]
