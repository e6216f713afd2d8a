import asyncio
from typing import Any
from unittest.mock import AsyncMock, Mock

import pytest
from lsp_editor import Editor
from lsprotocol import types
from pygls.exceptions import JsonRpcRequestCancelled

from pointsto_server.analysis import Settings, Status, Workspace
from pointsto_server.analysis.state.results import Search
from pointsto_server.analysis.upkeep import deepening
from pointsto_server.lsp import progress
from pointsto_server.lsp.status import activity, overall_status

# `p` gets `near` at once, and `far` only through two stores.
DEEP = """\
int near, far, *p = &near, **pp, ***ppp = &pp;
int main(void) {
    *ppp = &p;
    if (near) *pp = &far;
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
    variables = "".join(f"void **p{n + 1};\n" for n in range(5000))
    stores = "".join(f"*p{n} = &p{n + 2};\n" for n in range(4998))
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


def test_the_status_says_how_far_the_work_has_got() -> None:
    def said(status: Status) -> str:
        return activity(overall_status([status], 0))

    assert said(Status("indexing", -1, 3, 9)) == "indexing, 3 of 9 files"
    assert said(Status("indexing", -1, 9, 9)) == "indexing, 9 of 9 files, linking"
    assert said(Status("deepening", 1, search=Search(1, 3, 40))) == (
        "searching, program 2 of 3: 40% of pointers reached"
    )
    assert said(Status("paused", 1, reason="maxBound is 1")) == ""


def test_solving_counts_the_pointers_that_it_has_reached(tmp_path, monkeypatch) -> None:
    monkeypatch.setattr(deepening, "_SECONDS_BETWEEN_COUNTS", -1)
    (tmp_path / "a.c").write_text(DEEP)
    seen: list[Status] = []
    Workspace(str(tmp_path), Settings(max_bound=0, use_cache=False)).run(seen.append)
    shares = [each.search.percent_reached for each in seen if each.search]
    assert 0 < shares[-1] < 100 and seen[-1].search is None


async def test_long_work_in_the_background_is_shown_until_it_ends(monkeypatch) -> None:
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_SHOWING", 0)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_REPORTS", 0)
    sent: asyncio.Queue[Any] = asyncio.Queue()
    server = Mock(window_work_done_progress_create_async=AsyncMock())
    for kind in ("begin", "report", "end"):
        setattr(server.work_done_progress, kind, lambda _, value: sent.put_nowait(value))
    shown = progress.Progress(server)
    for doing, kind in (("1 of 2", "begin"), ("2 of 2", "report"), ("", "end")):
        shown.follow("pointsto", doing, is_long=True)
        report = await sent.get()
        assert (report.kind, report.message or "") == (kind, doing)


async def test_past_the_memory_limit_the_status_says_so(editor: Editor) -> None:
    await editor.start({"a.c": DEEP}, memoryLimitMiB=1)
    assert editor.statuses[-1]["state"] == "paused"
    assert "the memory limit of 1 MiB" in editor.statuses[-1]["message"]
