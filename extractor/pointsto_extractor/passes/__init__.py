"""From the instructions of `ir.py` to facts. Each pass makes one kind, and may use earlier ones."""

from ..facts import Routine
from ..ir import Function
from ..shapes import ShapeTable
from .byte_copies import Locals
from .call_sites import add_call_sites
from .constraints import add_constraints
from .derivations import derive
from .events import flow_of, initialisers_of
from .evidence import gather_evidence
from .nodes import Nodes
from .source_index import index_source
from .split_addresses import add_pieces
from .timeline import Recorder
from .versions import number_versions


def run_passes(function: Function, routine: Routine, shapes: ShapeTable, unit: str) -> None:
    nodes, locals_ = Nodes(function, routine, shapes, unit), Locals(function)
    add_constraints(function, nodes, number_versions(function), locals_)
    add_pieces(function, nodes)
    derive(function, nodes)
    add_call_sites(function, nodes, locals_)
    if routine.is_function:
        routine.flow = flow_of(function, nodes)
    routine.flow.initialisers = initialisers_of(function)
    recorder = Recorder(function, nodes)
    routine.timeline = recorder.timeline()
    index_source(function, nodes, recorder)
    gather_evidence(function, nodes, locals_)
