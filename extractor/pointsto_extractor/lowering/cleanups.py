"""The `cleanup` attribute: its function is called on every way out of the variable's block."""

from .builder import Builder


def run_cleanups(code: Builder, kept: int) -> None:
    """For a way out that leaves only the first `kept` variables alive."""
    for variable, function, token, _ in reversed(code.cleanups[kept:]):
        span = code.source.token_span(token)
        address = code.address(code.named(variable))
        for declared in (function.type.parameters or ())[:1]:
            address = code.convert(address, declared, token)
        code.call(function.name, function.type, [address], [span], span, code.basic.void)


def end_cleanups(code: Builder, kept: int) -> None:
    """At the end of a block."""
    run_cleanups(code, kept)
    del code.cleanups[kept:]


def leave_for(code: Builder, label: str) -> None:
    """`goto label`"""
    kept = sum(code.source.find([label, ":"], each.first, each.last) is not None for each in code.cleanups)
    run_cleanups(code, kept)
    code.flow.jump(code.flow.label(label))
