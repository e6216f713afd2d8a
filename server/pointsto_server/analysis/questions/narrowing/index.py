"""All that walks share about one solved program. None of it depends on which questions came before."""

from collections.abc import Iterator

from pointsto_solver.statements import Step

from ...state.program import Program
from ..evaluator import Evaluator
from .callbacks import Callbacks
from .calls import Calls
from .constants import Constants
from .copies import Copies
from .frames import Frames
from .names import Naming
from .reaching import Reaching
from .statements import Statements
from .writers import Writers


class Index:
    def __init__(self, program: Program, frames: Frames, statements: Statements) -> None:
        self.program, self.memory = program, program.solver.memory
        self.evaluator = Evaluator(self.program)
        self.frames, self.statements = frames, statements
        self.calls = Calls(program, self.frames, self.statements)
        self.constants = Constants(self.frames, self.calls)
        self.writers = Writers(self.statements, self.frames, self.calls, self.constants)
        self.reaching = Reaching(self.program, self.statements, self.frames, self.calls, self.writers)
        self.callbacks = Callbacks(self.memory, self.statements, self.frames, self.calls, self.writers)
        self.copies = Copies(self.statements, self.frames, self.calls)
        self.naming = Naming(program, self.frames, self.calls)
        self.landings: dict[Step, dict[int, tuple[int, ...]]] = {}  # of single locations


def build_index(program: Program) -> Iterator[Index | None]:
    """It pauses with None until it is done."""
    statements = Statements(program.solver)
    yield from statements.collect()
    frames = Frames(program.linked)
    yield None
    yield Index(program, frames, statements)
