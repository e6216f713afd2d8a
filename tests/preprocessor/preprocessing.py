"""A folder of C files and one preprocessor, for the tests beside this file."""

from pathlib import Path

from pointsto_extractor.preprocessor import Options, Preprocessed, Preprocessor, Toolchain
from pointsto_extractor.sources import Sources, normalise_path

NO_OPTIONS = Options()
NO_TOOLCHAIN = Toolchain()


class Folder:
    def __init__(self, root: Path, files: dict[str, str] | None = None, toolchain: Toolchain = NO_TOOLCHAIN):
        self.root = root
        self.sources = Sources()
        self.preprocessor = Preprocessor(self.sources, toolchain)
        for name, text in (files or {}).items():
            self.write(name, text)

    def path(self, name: str) -> str:
        return normalise_path(str(self.root / name))

    def write(self, name: str, text: str) -> None:
        file = self.root / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, encoding="utf-8")
        self.sources.invalidate(self.path(name))

    def run(self, text: str, options: Options = NO_OPTIONS) -> Preprocessed:
        self.sources.set_overlay(self.path("main.c"), text)
        return self.preprocessor.run(self.path("main.c"), options)

    def expand(self, text: str, options: Options = NO_OPTIONS) -> str:
        return " ".join(texts(self.run(text, options)))


def texts(result: Preprocessed) -> list[str]:
    return [text for chunk in result.chunks for text in chunk.texts]


def messages(result: Preprocessed) -> list[str]:
    return [problem.message for problem in result.problems]
