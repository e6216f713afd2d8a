"""Short cuts over plain copies, which are most of what lies between a pointer and its objects."""

from pointsto_solver.statements import COPY

from ....linking.fragments import BoundCall
from .calls import Calls
from .frames import Frames
from .statements import Statements
from .writers import port_of


class Copies:
    def __init__(self, statements: Statements, frames: Frames, calls: Calls) -> None:
        self._statements, self._frames, self._calls = statements, frames, calls
        self._origins: dict[str, str] = {}
        self._distinct: dict[tuple[str, int], set[BoundCall]] = {}

    def origin(self, variable: str) -> str:
        """The parameter that it is only ever a copy of, or else itself."""
        if variable not in self._origins:
            made, instance = self._statements.defining(variable), self._frames.instance_of(variable)
            port = port_of(made[0].b) if len(made) == 1 and made[0].kind == COPY else None
            is_own = port and port[0] == instance and variable[len(instance)] == ":"
            is_plain = is_own and variable not in self._statements.written_at
            self._origins[variable] = made[0].b if is_plain else variable
        return self._origins[variable]

    def distinct_callers(self, instance: str, port: int) -> set[BoundCall]:
        """Of the calls by which one function always passes the same parameter of its own, only the first."""
        if (instance, port) not in self._distinct:
            found: dict[object, BoundCall] = {}
            for site, _ in self._calls.leaving(instance, ()):
                given = self._calls.arguments(site, port)
                is_direct = site.call and isinstance(site.callee, str) and len(given) == 1
                is_same = is_direct and self.origin(given[0]) != given[0]
                is_sure = is_same and not self._frames.code(site.caller).guards
                found.setdefault(given[0] if is_sure else site, site)
            self._distinct[instance, port] = set(found.values())
        return self._distinct[instance, port]
