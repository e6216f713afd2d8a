"""Caches for methods that leave their object free to go when its last user does."""

from collections.abc import Callable
from functools import lru_cache
from types import MethodType
from typing import ParamSpec, TypeVar, cast
from weakref import ref

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def memoised(method: Callable[_Arguments, _Result], most: int | None = None) -> Callable[_Arguments, _Result]:
    """`functools.cache` would make a reference cycle, which takes a pause of seconds to collect."""
    assert isinstance(method, MethodType)
    function, owner = method.__func__, ref(method.__self__)
    return cast(
        Callable[_Arguments, _Result], lru_cache(most)(lambda *arguments: function(owner(), *arguments))
    )
