"""Andersen's analysis, anytime and incremental. It knows nothing of C or editors.

The names in `__all__` are public; docs/solver.md describes them.
"""

from .solver import Solver
from .statements import ADDRESS, COPY, LOAD, STORE, Statement

__all__ = ["ADDRESS", "COPY", "LOAD", "STORE", "Solver", "Statement"]
