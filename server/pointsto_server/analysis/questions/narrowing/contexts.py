"""A *context* tells one run of a function from others: it is the calls that led there, innermost first.

It may stop short, and then stands for every way of going on. Calls within one home, or one small group of
recursive functions, are left out.
"""

from collections.abc import Callable
from typing import Final

from ....linking.fragments import BoundCall

Context = tuple[BoundCall, ...]


class End(BoundCall, eq=False):
    """Ends a context that stops short, and says something else about the outermost run."""


class Receiver(End, eq=False):
    """In that run, the parameter points into that object. So storage is its holder's, whoever grows it."""

    parameter: str = ""
    owner: str = ""
    context: Context = ()  # of the object
    may_come_from: Callable[[BoundCall], bool] = bool  # whether that call can pass the object


OUTSIDE: Final = BoundCall("", None, "")  # any caller that is not among the program's calls
SAME_RUN: Final = End("", None, "")  # what is made under it was made by the very run that is asked about


def without_mark(context: Context) -> Context:
    return context[:-1] if context and context[-1] is SAME_RUN else context


def has_receiver(context: Context) -> bool:
    return bool(context) and type(context[-1]) is Receiver


def can_be_same(one: Context, other: Context) -> bool:
    for mine, theirs in zip(one, other, strict=False):
        if mine is theirs:
            continue
        if isinstance(mine, Receiver) and isinstance(theirs, Receiver) and mine.parameter == theirs.parameter:
            return mine.owner == theirs.owner and can_be_same(mine.context, theirs.context)
        for end, site in ((mine, theirs), (theirs, mine)):
            if isinstance(end, Receiver) and not isinstance(site, End):
                return end.may_come_from(site)
        return isinstance(mine, End) or isinstance(theirs, End)
    return True
