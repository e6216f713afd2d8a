"""A hover does not wait long for narrowing, and a parameter unfolds by caller."""

from types import SimpleNamespace

from lsp_editor import Editor

from fixture import Analysed
from pointsto_server import analysis
from pointsto_server.lsp import narrowing

SOURCE = """\
int a, b, *kept = &a;
static void use(int *p) { *p = 1; }
int main(void) {
    use(&a);
    kept = &b;
    use(/*?*/kept);
}
"""


async def test_a_parameter_unfolds_by_caller(editor: Editor) -> None:
    await editor.start({"a.c": SOURCE}, commandLinks=True)
    assert "[by caller]" in await editor.hover("a.c", "{ *^p")
    found = await editor.execute("pointsto.byCaller", editor.subject("a.c", "{ *^p"))
    assert [(each["line"], [one["name"] for one in each["targets"]]) for each in found["callers"]] == [
        (4, ["a"]),
        (6, ["b"]),
    ]
    assert found["narrowed"]


def test_what_a_hover_does_not_wait_for_goes_on_in_the_background(tmp_path, monkeypatch):
    analysed, background = Analysed(tmp_path, SOURCE), []
    view, position = analysed.view, analysed.markers[""]
    folder = SimpleNamespace(workspace=analysed.workspace, refine=background.append)

    def hovered():
        solved = analysis.select(view, position, budget=None)
        found, _ = narrowing.in_time(SimpleNamespace(view=view, folder=folder), position, solved)
        return [each.name for each in analysis.answer(view, found).targets]

    monkeypatch.setattr(narrowing, "_LONGEST_WAIT", 0)
    assert hovered() == ["a", "b"]
    list(background.pop())
    assert hovered() == ["b"] and not background
