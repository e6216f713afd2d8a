"""The user's settings, as one typed object."""

import os
from typing import Annotated, Literal

import msgspec

from pointsto_extractor.limits import DEFAULT_MEMORY_MIB
from pointsto_server import analysis
from pointsto_server.checks import Code
from pointsto_server.project import Overrides
from pointsto_server.project.overrides import spelled_out

SECTION = "pointsto"


class Settings(msgspec.Struct, frozen=True, rename="camel"):
    max_bound: Annotated[int, msgspec.Meta(ge=0)] | None = None
    time_budget_seconds: Annotated[float, msgspec.Meta(ge=0)] | None = None
    memory_limit_mib: Annotated[int, msgspec.Meta(ge=1)] = msgspec.field(
        default=DEFAULT_MEMORY_MIB, name="memoryLimitMiB"
    )
    engine: Literal["sparse", "cubic", "matrix"] = "sparse"
    warnings: Literal["off", "likely", "all"] = "likely"
    disabled_warnings: tuple[Code, ...] = ()
    show_not_analysed: bool = True
    inlay_hints: bool = False
    include_paths: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    compile_commands: str = ""
    allocators: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    program: str = ""

    def for_analysis(self, root: str) -> analysis.Settings:
        database = self.compile_commands and os.path.join(root, spelled_out(root, self.compile_commands))
        return analysis.Settings(
            Overrides(self.include_paths, self.defines, self.exclude, database or None),
            self.allocators,
            self.engine,
            self.max_bound,
            self.time_budget_seconds,
            memory_limit_mib=self.memory_limit_mib,
            models=tuple(os.path.join(root, spelled_out(root, each)) for each in self.models),
            program=self.program,
        )


def read_settings(*layers: object) -> tuple[Settings, list[str]]:
    """Later layers win, and null means the default. A bad value is left out, with a complaint."""
    values: dict[str, object] = {}
    for layer in layers:
        section = layer.get(SECTION, layer) if isinstance(layer, dict) else None
        if isinstance(section, dict):
            values |= section
    valid, complaints = {}, []
    for name, value in values.items():
        # Lua has one kind of table, so Neovim may send an empty list as an empty object.
        if value is None or value == {}:
            continue
        try:
            msgspec.convert({name: value}, Settings)
            valid[name] = value
        except msgspec.ValidationError as error:
            complaints.append(f"the setting {name} is ignored: {str(error).partition(' - at ')[0]}")
    return msgspec.convert(valid, Settings), complaints
