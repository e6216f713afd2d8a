"""Why the preprocessor skipped a branch, and what would make it read."""

import re
from functools import lru_cache

from pointsto_extractor.preprocessor.outline import Directive, Outline

_NAME = re.compile(r"\b(?!defined\b)[^\W\d]\w*\b(?!\s*\()")
_ONE_TEST = re.compile(r"(!?)\s*(?:defined\s*\(?\s*)?[^\W\d]\w*\s*\)?")
_LONGEST_CONDITION = 60
_MOST_NAMES = 4
_SETTING = "the `defines` setting (-D on the command line)"


def why_inactive(text: str, start: int) -> str:
    """For the skipped region that begins at `start`."""
    directives, ending_at, before = _branches(text)
    index = ending_at.get(start)
    if index is None:
        return "this code is in an inactive #if branch"
    group = [directives[index]]
    while (index := before.get(index)) is not None:
        group.insert(0, directives[index])
    own = group[-1]
    if len(group) == 1:
        fact = f"`{_spelled(own)}` is false"
    elif len(group) == 2 and own.name == "else":
        fact = f"`{_spelled(group[0])}` is true"
    else:
        fact = f"another branch of `{_spelled(group[0])}` is taken"
    return f"this #if branch is inactive, as {fact}{_advice(group)}"


@lru_cache(maxsize=1)
def _branches(text: str) -> tuple[list[Directive], dict[int, int], dict[int, int]]:
    """The directives, with their indexes by where each ends, and by the branch that follows each."""
    directives = Outline(text).directives
    ending_at = {each.end: index for index, each in enumerate(directives)}
    return directives, ending_at, {each.next_branch: index for index, each in enumerate(directives)}


def _spelled(directive: Directive) -> str:
    text = " ".join(f"#{directive.name} {directive.operand}".split())
    return text if len(text) <= _LONGEST_CONDITION else text[: _LONGEST_CONDITION - 1] + "…"


def _advice(group: list[Directive]) -> str:
    names = list(dict.fromkeys(name for each in group[::-1] for name in _NAME.findall(each.operand)))
    if not names:
        return ""
    test, is_else = _ONE_TEST.fullmatch(group[0].operand.strip()), group[-1].name == "else"
    if test and len(group) == 1 + is_else:
        must_go = (bool(test[1]) or group[0].name == "ifndef") != is_else
        return f". To analyse it, add `{'-' * must_go}{names[0]}` to {_SETTING}"
    return f". To analyse it, set {' or '.join(f'`{each}`' for each in names[:_MOST_NAMES])} in {_SETTING}"
