from msgspec import Struct

from pointsto_extractor.limits import DEFAULT_MEMORY_MIB

from ...project import Overrides


class Settings(Struct, frozen=True):
    """What to analyse, and how far."""

    overrides: Overrides = Overrides()
    allocators: tuple[str, ...] = ()
    engine: str = "sparse"
    max_bound: int | None = None
    time_budget_seconds: float | None = None
    use_cache: bool = True
    memory_limit_mib: int = DEFAULT_MEMORY_MIB
    models: tuple[str, ...] = ()  # absolute paths
    program: str = ""  # the file with the `main` of the only program to answer for
