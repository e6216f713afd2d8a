"""Keeps the result of each header, to be replayed wherever nothing that it depended on has changed.

A result depends on the macros that the header consulted, on where its #includes led, and on the contents of
the files that it read. Headers that it includes are part of it.
"""

from collections import OrderedDict

from pointsto_extractor import limits
from pointsto_extractor.preprocessor.includes import Location, Lookup, SearchPath
from pointsto_extractor.preprocessor.lexer import Run
from pointsto_extractor.preprocessor.macros import Macro
from pointsto_extractor.preprocessor.model import Chunk, Problem, Region
from pointsto_extractor.preprocessor.outline import Outline
from pointsto_extractor.preprocessor.table import Usage
from pointsto_extractor.preprocessor.templates import as_c, header_made_from
from pointsto_extractor.sources import Sources


class Output:
    """What reading a file produced and depended on, with all that it includes."""

    def __init__(self) -> None:
        self.chunks: list[Chunk] = []
        self.problems: list[Problem] = []
        self.files: dict[str, str] = {}
        self.lookups: dict[Lookup, Location | None] = {}
        # One entry for each time that a project header was read.
        self.inactive: list[tuple[str, list[Region]]] = []
        self.inclusions = 0
        self.reusable = True

    def absorb(self, inner: "Output") -> None:
        self.chunks += inner.chunks
        self.problems += inner.problems
        self.files.update(inner.files)
        self.lookups.update(inner.lookups)
        self.inactive += inner.inactive
        self.inclusions += inner.inclusions
        self.reusable &= inner.reusable


class Variant:
    """The result of a header for one state of the macros."""

    def __init__(self, location: Location, usage: Usage, output: Output, search: SearchPath) -> None:
        self.location = location
        self.usage = usage
        self.output = output
        # A search path lasts only while no file changes, so with the same one nothing needs checking.
        self._checked_with = search
        self.weight = len(usage.defined) + len(usage.undefined) + len(usage.changes) + len(output.lookups)

    def files_match(self, search: SearchPath, sources: Sources) -> bool:
        if self._checked_with is not search:
            if any(sources.digest(path) != digest for path, digest in self.output.files.items()):
                return False
            if any(search.resolve(lookup).location != found for lookup, found in self.output.lookups.items()):
                return False
            self._checked_with = search
        return True


class Header:
    """All that is kept of one version of a file."""

    def __init__(self, path: str, text: str, digest: str) -> None:
        self.digest = digest
        self.is_template = header_made_from(path) is not None
        self.outline = Outline(as_c(text) if self.is_template else text)
        self.runs: dict[int, Run] = {}  # By the offset at which they begin.
        self.variants: list[Variant] = []  # The most recently used first.
        self.weight = 0

    def find(
        self, location: Location, macros: dict[str, Macro], search: SearchPath, sources: Sources
    ) -> Variant | None:
        for index, variant in enumerate(self.variants):
            if (
                variant.location == location
                and variant.usage.holds_in(macros)
                and variant.files_match(search, sources)
            ):
                self.variants.insert(0, self.variants.pop(index))
                return variant
        return None

    def shared(self, chunk: Chunk) -> Chunk:
        """An equal chunk of an earlier variant if there is one, since most variants differ only in part."""
        for variant in self.variants:
            for known in variant.output.chunks:
                if (
                    known.path == chunk.path
                    and known.starts == chunk.starts
                    and (known.texts, known.ends, known.system) == (chunk.texts, chunk.ends, chunk.system)
                ):
                    return known
        return chunk

    def weigh(self, path: str) -> int:
        chunks = {chunk for variant in self.variants for chunk in variant.output.chunks if chunk.path == path}
        return (
            len(self.outline.directives)
            + sum(len(run.texts) for run in self.runs.values())
            + sum(len(chunk.texts) for chunk in chunks)
            + sum(variant.weight for variant in self.variants)
        )


class HeaderCache:
    """Headers by path. When it is full, the least recently used go."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._headers: OrderedDict[str, Header] = OrderedDict()
        self._grown: set[str] = set()
        self.weight = 0

    def get(self, path: str) -> Header:
        """Raises SourceError if the file cannot be read."""
        digest = self._sources.digest(path)
        header = self._headers.get(path)
        if header is None or header.digest != digest:
            fresh = Header(path, self._sources.read(path), digest)
            self.weight -= header.weight if header else 0
            header = self._headers[path] = fresh
            self._grown.add(path)
        self._headers.move_to_end(path)
        return header

    def keep(self, header: Header, variant: Variant) -> None:
        header.variants.insert(0, variant)
        del header.variants[limits.MAX_HEADER_VARIANTS :]
        self._grown.add(variant.location.path)

    def trim(self) -> None:
        """Called between units, when no header is being read."""
        for path in self._grown:
            header = self._headers[path]
            self.weight -= header.weight
            header.weight = header.weigh(path)
            self.weight += header.weight
        self._grown.clear()
        while self.weight > limits.MAX_HEADER_CACHE_ENTRIES:
            self.weight -= self._headers.popitem(last=False)[1].weight
