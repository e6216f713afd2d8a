"""The statements that may write a variable or member, as places."""

from pointsto_server import analysis
from pointsto_server.analysis import NoPointer, Position, Writes
from pointsto_server.lsp import explanations
from pointsto_server.lsp.conversion import Converter, Json


def _writes_at(convert: Converter, position: Position, only: Position | None = None) -> Writes | None:
    """A cursor just after a name counts as being on it."""
    before = Position(position.path, position.line, max(position.column - 1, 0))
    is_on_name = convert.line(position.path, position.line)[position.column :][:1].replace("_", "a").isalnum()
    for place, anchored in ((position, True), (position if is_on_name else before, True), (position, False)):
        try:
            return analysis.writes(convert.view, analysis.lvalue_at(convert.view, place, anchored), only)
        except NoPointer:
            continue
    return None


def writes(convert: Converter, position: Position) -> Json | None:
    found = _writes_at(convert, position)
    if found is None:
        return None
    rows = [
        {
            **convert.place(each.span),
            "function": each.function,
            "text": each.text,
            "direct": each.direct,
            "explainable": not each.direct and each.route is not None,
            **({"outside": True} if each.outside else {}),
        }
        for each in found.writes
    ]
    answer = {"expression": found.expression, "complete": found.complete, "writes": rows}
    return answer | ({"caveat": found.caveat} if found.caveat else {})


def explain_write(convert: Converter, position: Position, write: Position) -> Json | None:
    """How the pointer of the write that starts there comes to the bytes at `position`."""
    found = _writes_at(convert, position, only=write)
    route = next((each.route for each in found.writes if each.span.start == write), None) if found else None
    if found is None or route is None:
        return None
    steps = explanations.steps(
        convert, analysis.explain(convert.view, *analysis.pointer_of(convert.view, route))
    )
    title = f"this line may write {found.expression}"
    return {"title": f"Why {title}", "witnesses": [explanations.witness(title, steps)]}
