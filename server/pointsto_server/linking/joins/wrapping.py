"""`ld --wrap=f`: a use of `f` from another unit reaches `__wrap_f`, and `__real_f` is the original.

A program that defines `__wrap_f` is taken to be linked so.
"""

from typing import Final

from .rewriting import Changes

WRAPPER: Final = "__wrap_"
ORIGINAL: Final = "__real_"


def join(changes: Changes, maybe_linked: set[str]) -> None:
    renamed: dict[str, str] = {}
    possible: dict[str, str] = {}
    for module in changes.modules:
        for wrapper in module.wrappers:
            name = wrapper.removeprefix(WRAPPER)
            (possible if module.path in maybe_linked else renamed)[name] = wrapper
            renamed[ORIGINAL + name] = name
            changes.called_inside |= {wrapper, name}
    for module in changes.modules if renamed else ():
        names = (renamed.keys() | possible.keys()) & (module.references - module.exports)
        for routine, name in module.users_of(names):
            if name in renamed:
                changes.by_routine[routine].renamed[name] = renamed[name]
            else:
                changes.by_routine[routine].also_reaches[name] = [possible[name]]
