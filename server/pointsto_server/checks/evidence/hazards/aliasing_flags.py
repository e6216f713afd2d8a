"""Whether a file is compiled with `-fno-strict-aliasing`."""

import re
from pathlib import Path
from typing import Final

from pointsto_extractor.sources import SourceError
from pointsto_extractor.variants import variants_of

from ....analysis.questions.view import Placed
from ....analysis.state.results import Results

_BUILD_FILE: Final = re.compile(
    r"(?:GNU)?[Mm]akefile(?:\..*)?|CMakeLists\.txt|configure\.(?:ac|in)|meson\.build|compile_flags\.txt"
    r"|BUILD(?:\.bazel|\.gn)?|Kbuild|SConstruct|.*\.(?:mk|mak|cmake|gypi?)"
)
_IN_BUILD_FILE: Final = re.compile(r"^[^#\n]*-fno-strict-aliasing", re.MULTILINE)
_IN_SOURCE: Final = re.compile(r"optimize\W+(?:f?no-strict-aliasing)")


class AliasingFlags:
    def __init__(self, workspace: Results) -> None:
        self.workspace = workspace
        self._units: dict[str, bool] = {}
        self._folders: dict[Path, bool] = {}

    def is_strict(self, placed: Placed) -> bool:
        """If its command does not say, a build file beside it or above it may."""
        name, path = placed.module.path, placed.module.unit.path
        if name not in self._units:
            options = self.workspace.options_for(path)
            flag = variants_of(options).get(placed.module.unit.variant, options).aliasing
            folders = [each for each in Path(path).parents if each.is_relative_to(self.workspace.root)]
            is_loose = flag == "-fno-strict-aliasing" if flag else any(map(self._is_loose, folders))
            self._units[name] = not is_loose and not self._has_pragma(path)
        return self._units[name]

    def _has_pragma(self, path: str) -> bool:
        try:
            return bool(_IN_SOURCE.search(self.workspace.text_of(path)))
        except SourceError:
            return False

    def _is_loose(self, folder: Path) -> bool:
        if folder not in self._folders:
            try:
                files = [
                    each for each in folder.iterdir() if _BUILD_FILE.fullmatch(each.name) and each.is_file()
                ]
                texts = (each.read_text(errors="replace") for each in files)
                self._folders[folder] = any(_IN_BUILD_FILE.search(text) for text in texts)
            except OSError:
                self._folders[folder] = False
        return self._folders[folder]
