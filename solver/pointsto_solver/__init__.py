"""Andersen's analysis, anytime and incremental. It knows nothing of C source or editors.

`engines` has the paper's algorithms, and `c_memory` the memory model that `Solver` runs them on.

The names in `__all__` are public; docs/solver.md describes them.
"""

from .engines.matrix_limit import TooLarge
from .solver import ENGINES, Solver
from .statement_file import StatementFileError, format_statements, parse_statements
from .statements import ADDRESS, COPY, LOAD, STORE, Statement

__all__ = [
    "ADDRESS",
    "COPY",
    "ENGINES",
    "LOAD",
    "STORE",
    "Solver",
    "Statement",
    "StatementFileError",
    "TooLarge",
    "format_statements",
    "parse_statements",
]
