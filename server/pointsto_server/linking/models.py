"""Applies a library model to one call."""

from collections.abc import Sequence
from dataclasses import dataclass

from pointsto_extractor import library
from pointsto_extractor.library import Model, Term
from pointsto_extractor.shapes import EXTERNAL, HANDLE, TEXT
from pointsto_solver.c_memory.layout import Layouts
from pointsto_solver.statements import CALL, Call, Statement

from . import outside
from .heap import Allocation
from .pieces import Piece

_BYTE_FUNCTIONS = (*library.COPY_FUNCTIONS, "memccpy")
_GROUPS = ("rest", "all", "pointers")


@dataclass(slots=True)
class ModelledCall:
    piece: Piece
    layouts: Layouts
    function: str
    arguments: list[str]
    rest: list[str]
    result: str
    returns: str  # the shape of what the result points to
    site: str
    allocation: Allocation
    declared: tuple[str, ...] = ()  # the shapes as which it may hand out the library's memory
    pointers: Sequence[str] = ()  # those of the arguments

    def apply(self, model: Model, copied: bool = False) -> None:
        for index, (to, value) in enumerate(model):
            if to is None:
                self._node(value, index)
            elif to.operator == "*":
                if not copied:
                    self.piece.store(self._node(to.operands[0], index), self._node(value, index))
            elif self._node(to, index):
                self.piece.copy(self._node(to, index), self._node(value, index, to.operator == "r"))

    def _node(self, term: Term, effect: int, is_result: bool = False) -> str:
        piece, operator = self.piece, term.operator
        operands = [self._node(each, effect) for each in term.operands]
        if operator == "*":
            return piece.load(operands[0])
        if operator == "+":
            by_bytes = is_result or self.function in _BYTE_FUNCTIONS or self.function.startswith("str")
            return piece.bytes_of(operands[0]) if by_bytes else piece.anywhere_in(operands[0])
        if operator == "call":
            returned = f"{self.site}#{effect}"
            if operands[0]:
                piece.statements.append(Statement(CALL, returned, operands[0], Call(tuple(operands[1:]))))
            return returned
        if operator == "handle":
            shape = (
                self.returns.removesuffix("...") if is_result and self.returns.endswith("...") else HANDLE.key
            )
            return self.allocation.declare(piece, shape)
        if operator in library.FRESH:
            return self.allocation.address(piece, self.layouts, operator)
        if operator in library.OWNED:
            shape = TEXT.key if operator == "owntext" else (is_result and self.returns) or EXTERNAL.key
            piece.taken_in |= {shape, *self.declared} if operator == "own" else set()
            label = f"memory from {self.function}()"
            return outside.external(
                piece, f"({self.function} gives {shape})", shape, label, self.allocation.source
            )
        if operator in _GROUPS:
            nodes = {"rest": self.rest, "all": self.arguments, "pointers": self.pointers}[operator]
            for node in nodes:
                piece.copy(f"{self.site}#{operator}", node)
            return f"{self.site}#{operator}" if any(nodes) else ""
        if operator[0] == "a" and operator[1:].isdigit():
            index = int(operator[1:]) - 1
            return self.arguments[index] if index < len(self.arguments) else ""
        return {"r": self.result, "none": ""}.get(operator, operator)
