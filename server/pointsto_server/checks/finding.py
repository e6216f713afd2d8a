"""What a check reports."""

from dataclasses import dataclass, field
from typing import Final, Literal, get_args

from ..analysis import Position, Span

MAY_ALIAS: Final = "may-alias"
RESTRICT_OVERLAP: Final = "restrict-overlap"
STALE_POINTER: Final = "stale-pointer"
DANGLING_POINTER: Final = "dangling-pointer"
STRICT_ALIASING: Final = "strict-aliasing"
Code = Literal["may-alias", "restrict-overlap", "stale-pointer", "dangling-pointer", "strict-aliasing"]
CODES: Final[tuple[str, ...]] = get_args(Code)
WARNING: Final = "warning"
HINT: Final = "hint"


@dataclass(frozen=True, slots=True)
class Related:
    span: Span
    message: str


@dataclass(slots=True)
class Finding:
    span: Span
    code: str
    severity: str
    message: str
    related: list[Related] = field(default_factory=list)
    pointers: list[Position] = field(default_factory=list)  # where to ask why each reaches `target`
    target: str = ""  # the id of the shared object, if one is known
    cause: Span | None = None  # the code at fault, which other findings may share
    is_notice: bool = False  # about the check itself, so no cap hides it
