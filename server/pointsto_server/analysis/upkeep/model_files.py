"""The user's own entries for the library's table."""

import os
from typing import Final

from pointsto_extractor.library import Library, read_models
from pointsto_extractor.sources import SourceError, Sources

from ..state.settings import Settings

MODELS_IN_ROOT: Final = "pointsto.models"


def read_library(root: str, settings: Settings, sources: Sources) -> tuple[Library, list[str]]:
    """With notices of what is left out."""
    texts, unreadable = [], []
    in_root = os.path.join(root, MODELS_IN_ROOT)
    for path in dict.fromkeys(([in_root] if os.path.lexists(in_root) else []) + [*settings.models]):
        try:
            texts.append((path.removeprefix(os.path.join(root, "")), sources.read(sources.resolve(path))))
        except SourceError as error:
            unreadable.append(f"{error}, so its models are left out")
    own, notices = read_models(texts)
    return Library(own, settings.allocators), unreadable + notices
