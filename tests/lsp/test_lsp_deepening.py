import asyncio

import pytest
from lsp_editor import Editor
from lsprotocol import types
from pygls.exceptions import JsonRpcRequestCancelled

# `p` gets `near` at once, and `far` only through two stores.
DEEP = """\
int near, far, *p = &near, **pp, ***ppp = &pp;
int main(void) {
    *ppp = &p;
    *pp = &far;
    return *p;
}
"""
USE = "return *^p"


async def test_a_partial_answer_deepens_when_the_bound_is_lifted(editor: Editor) -> None:
    await editor.start({"a.c": DEEP}, maxBound=0)
    assert {"state": "paused", "bound": 0}.items() <= editor.statuses[-1].items()
    assert await editor.targets("a.c", USE) == {"near"}
    first = (await editor.hover("a.c", USE)).splitlines()[0]
    assert first.endswith("1 place here · search paused, more may appear")

    editor.configure(maxBound=1)
    answer = await editor.answer("a.c", USE)
    assert (answer["complete"], answer["bound"], len(answer["targets"])) == (False, 1, 1)

    editor.configure(maxBound=None)
    assert await editor.targets("a.c", USE) == {"near", "far"}
    assert editor.statuses[-1]["state"] == "complete"


async def test_status_runs_from_indexing_to_complete(editor: Editor) -> None:
    await editor.start({"a.c": DEEP})
    assert editor.statuses[0]["state"] == "indexing"
    assert editor.statuses[-1]["state"] == "complete"


async def test_no_time_budget_pauses(editor: Editor) -> None:
    # Each store needs the one before, which is more rounds than fit in the solver's first turn.
    variables = "".join(f"void **p{n + 1};\n" for n in range(1000))
    stores = "".join(f"*p{n} = &p{n + 2};\n" for n in range(998))
    source = f"{variables}void **p0 = (void **)&p1;\nint main(void) {{\n{stores}}}\n"
    await editor.start({"a.c": source}, timeBudgetSeconds=0)
    assert editor.statuses[-1]["state"] == "paused"
    assert "time budget" in editor.statuses[-1]["message"]


async def test_solve_fully_replies_when_complete_and_reports_progress(editor: Editor) -> None:
    await editor.start({"a.c": DEEP}, maxBound=0)
    assert (await editor.execute("pointsto.solveFully"))["state"] == "complete"
    answer = await editor.request("pointsto/targets", types.HoverParams(**editor.at("a.c", USE)))
    assert answer["complete"]
    assert {target["name"] for target in answer["targets"]} == {"near", "far"}
    (reports,) = editor.client.progress_reports.values()
    assert (reports[0].kind, reports[0].cancellable, reports[-1].kind) == ("begin", True, "end")


@pytest.mark.parametrize("how", ["request", "progress"])
async def test_solve_fully_can_be_cancelled(editor: Editor, how: str) -> None:
    await editor.start({"a.c": DEEP}, maxBound=0)
    solve = types.ExecuteCommandParams("pointsto.solveFully", work_done_token="token")
    editor.client.progress_reports["token"] = []
    # In one write, so that the cancellation arrives before the solve can end.
    with editor.batch():
        reply = editor.client.protocol.send_request(types.WORKSPACE_EXECUTE_COMMAND, solve, msg_id="solve")
        if how == "request":
            editor.client.cancel_request(types.CancelParams("solve"))
        else:
            editor.client.window_work_done_progress_cancel(types.WorkDoneProgressCancelParams("token"))
    with pytest.raises(JsonRpcRequestCancelled):
        await asyncio.wrap_future(reply)
    assert (await editor.execute("pointsto.solveFully"))["state"] == "complete"
