"""A workspace as its readers see it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from pointsto_extractor.preprocessor import Options
from pointsto_extractor.sources import LineTable

from ...project.overrides import user_path
from .program import Program
from .settings import Settings

INDEXING, DEEPENING, PAUSED, COMPLETE = "indexing", "deepening", "paused", "complete"
PARTIAL_PREVIEW = "(partial preview)"  # the name of a preview that has only some functions of its file


@dataclass(frozen=True, slots=True)
class Search:
    """How far solving has got. How much is left cannot be known until it is done."""

    programs_done: int
    programs_total: int
    percent_reached: int  # of the pointers in the program in hand, those that have a target so far

    @property
    def description(self) -> str:
        which = f"program {self.programs_done + 1} of {self.programs_total}: " * (self.programs_total > 1)
        return f"{which}{self.percent_reached}% of pointers reached"


@dataclass(frozen=True, slots=True)
class Status:
    state: str
    bound: int  # -1 until round 0 has finished
    files_done: int = 0
    files_total: int = 0
    reason: str = ""  # why it is paused
    search: Search | None = None  # while deepening


class Superseded(Exception):
    """A newer change makes the work in hand pointless."""


class Results(ABC):
    """Nothing here starts work, so a question that holds only this cannot."""

    def __init__(self, root: str, settings: Settings) -> None:
        self.root = root
        self.settings = settings
        self.programs: dict[str, Program] = {}
        self.preview: Program | None = None  # of the wanted files alone, until the real ones have answers
        self.buffers: dict[str, str] = {}  # as the user sees them now
        self.analysed_texts: dict[str, str] = {}  # those that the programs' facts belong to
        self.line_tables: dict[str, LineTable] = {}  # kept for queries, each of which can name many files
        self.notices: list[str] = []
        self.mains: list[str] = []  # the units that define `main`, linked or not
        self.shortfall = ""  # why only the wanted files are analysed, so that no answer is complete
        self.generation = 0  # rises whenever answers may have changed
        self.seconds = {"extract": 0.0, "link": 0.0, "solve": 0.0}

    @property
    def main(self) -> str:
        """The file that the `program` setting names, if any."""
        return self.settings.program and user_path(self.root, self.settings.program)

    @property
    @abstractmethod
    def is_current(self) -> bool:
        """Whether the programs are linked from every file as it is now."""

    @property
    @abstractmethod
    def unit_count(self) -> int: ...

    @property
    @abstractmethod
    def failures(self) -> Mapping[str, str]:
        """The files that could not be analysed, each with the cause."""

    @abstractmethod
    def text_of(self, path: str) -> str:
        """The text that extraction reads. Raises SourceError."""

    @abstractmethod
    def options_for(self, path: str) -> Options:
        """The flags that a unit is compiled with."""

    @abstractmethod
    def status(self) -> Status: ...

    @abstractmethod
    def check_memory(self) -> None:
        """For a query that keeps much. Raises MemoryError near the limit."""

    @abstractmethod
    def give_way(self) -> None:
        """For a long query to call often. Raises Superseded if its view is out of date."""
