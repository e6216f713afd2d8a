"""Splits a translation unit into items: its top-level declarations and function definitions.

An item is the unit of change and of damage. One that cannot be read is cut off where the layout of
the file suggests that the next one starts, so a half-typed function costs nothing else.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter

from msgspec import Struct

from ..library import is_modelled
from ..preprocessor import Chunk
from . import keywords
from .declarations import END, PADDING, BadSyntax, Declaration, DeclarationReader, Declarator, Tag, Tokens
from .dialects import as_gnu_c

StartsLine = Callable[[str, int], bool]  # whether the offset in that file is in the first column

_NOTED_ATTRIBUTES = keywords.ALLOCATING | keywords.HOOKING


@dataclass(slots=True, eq=False)
class Item:
    path: str
    system: bool
    texts: Tokens
    starts: list[int]
    ends: list[int]
    first: int  # what to subtract from the token indexes in `declaration`
    declaration: Declaration | None
    tags: list[Tag]
    error: str = ""
    readings: "Readings | None" = None

    @property
    def function(self) -> Declarator | None:
        declaration = self.declaration
        return declaration.declarators[-1] if declaration and declaration.body else None

    @property
    def interface(self) -> Tokens:
        """All that other items can depend on: everything but a function's body."""
        declaration = self.declaration
        return self.texts[: declaration.body - self.first] if declaration and declaration.body else self.texts

    def declared_names(self) -> list[str]:
        names = [each.name for each in self.declaration.declarators] if self.declaration else []
        for tag in self.tags:
            names += [tag.name] if tag.name else []
            names += [name for name, _ in tag.constants or ()]
        return names


def aliased(declaration: Declaration, declarator: Declarator) -> str:
    """The name that `alias` or `weakref` makes it another name for."""
    for attributes in (declarator.attributes, declaration.specifiers.attributes):
        if literal := attributes.get("alias") or attributes.get("weakref"):
            return "".join(each.strip('"') for each in literal)
    return ""


class Readings(Struct, frozen=True):
    """`T (x);` declares x if T is a type. An item is read before the headers that say so are known."""

    name: str
    if_type: Item
    otherwise: Item


class Entry(Struct, frozen=True, gc=False):
    """What declares a file-scope name: a declarator, or an enumeration."""

    item: Item
    declarator: Declarator | None
    enumeration: Tag | None = None

    @property
    def storage(self) -> str:
        declaration = self.item.declaration
        return declaration.specifiers.storage if declaration and self.declarator else ""


@dataclass(slots=True)
class Index:
    """Items, and the file-scope names that they declare."""

    items: list[Item] = field(default_factory=list)
    names: dict[str, Entry] = field(default_factory=dict)
    definitions: dict[str, Entry] = field(default_factory=dict)
    tags: dict[str, Tag] = field(default_factory=dict)
    statics: set[str] = field(default_factory=set)
    weak: set[str] = field(default_factory=set)
    attributes: dict[str, frozenset[str]] = field(default_factory=dict)  # of functions, from all declarations
    broken: list[Item] = field(default_factory=list)
    opening: "Index | None" = None  # that of its first items, which other units share
    later_names: set[str] = field(default_factory=set)  # that the other items declare
    is_ambiguous: bool = False  # whether an item has two readings

    def continued(self) -> "Index":
        return Index(
            self.items.copy(),
            self.names.copy(),
            self.definitions.copy(),
            self.tags.copy(),
            self.statics.copy(),
            self.weak.copy(),
            self.attributes.copy(),
            self.broken.copy(),
            self,
        )

    def add(self, item: Item) -> None:
        self.items.append(item)
        self.is_ambiguous |= item.readings is not None
        if item.error:
            self.broken.append(item)
        for tag in item.tags:
            if tag.name:
                self.tags[tag.name] = tag
            for name, _ in tag.constants or ():
                self.names[name] = Entry(item, None, tag)
        declaration = item.declaration
        if declaration is None:
            return
        storage = declaration.specifiers.storage
        for declarator in declaration.declarators:
            name = declarator.name
            entry = Entry(item, declarator)
            if storage != "typedef" or name not in self.names:
                self.names[name] = entry
            if storage == "static":
                self.statics.add(name)
            if "weak" in declarator.attributes or "weak" in declaration.specifiers.attributes:
                self.weak.add(name)
            if declarator.is_function and (declarator.attributes or declaration.specifiers.attributes):
                noted = _NOTED_ATTRIBUTES & (declarator.attributes.keys() | declaration.specifiers.attributes)
                if noted:
                    self.attributes[name] = self.attributes.get(name, noted) | noted
            if declarator is item.function and item.system and is_modelled(name):
                self.statics.discard(name)  # an inline wrapper, such as glibc's fortified memcpy
            elif declarator.initialised or declarator is item.function or aliased(declaration, declarator):
                self.definitions[name] = entry
            elif storage in ("", "static") and not declarator.is_function:
                self.definitions.setdefault(name, entry)

    def _settled(self, following: "Index") -> "Index":
        """Those items, each in the reading that it has after these."""
        found = Index()
        for item in following.items:
            if readings := item.readings:
                entry = found.names.get(readings.name) or self.names.get(readings.name)
                item = readings.if_type if entry and entry.storage == "typedef" else readings.otherwise
            found.add(item)
        return found

    def extend(self, other: "Index") -> None:
        if other.is_ambiguous:
            other = self._settled(other)
        self.items += other.items
        self.broken += other.broken
        self.names.update(other.names)
        if self.opening:
            self.later_names.update(other.names)
        self.tags.update(other.tags)
        self.statics |= other.statics
        self.weak |= other.weak
        for name, noted in other.attributes.items():
            self.attributes[name] = self.attributes[name] | noted if name in self.attributes else noted
        for name, entry in other.definitions.items():
            earlier = self.definitions.get(name)
            if earlier is None or (entry.declarator and entry.declarator.initialised) or entry.item.function:
                self.definitions[name] = entry


@dataclass(slots=True)
class _Run:
    """Tokens to split. They come from several files only where an #include cuts through an item."""

    texts: Tokens = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    ends: list[int] = field(default_factory=list)
    chunks: list[Chunk] = field(default_factory=list)  # per token

    def joined(self, chunk: Chunk) -> "_Run":
        texts, starts, ends = as_gnu_c(chunk.texts, chunk.starts, chunk.ends)
        homes = [chunk] * len(texts)
        if not self.texts:
            return _Run(texts, starts, ends, homes)
        return _Run(self.texts + texts, self.starts + starts, self.ends + ends, self.chunks + homes)

    def after(self, i: int) -> "_Run":
        return _Run(self.texts[i:], self.starts[i:], self.ends[i:], self.chunks[i:])


def index_chunks(chunks: Iterable[Chunk], starts_line: StartsLine, opening: Index | None = None) -> Index:
    index, unfinished = opening.continued() if opening else Index(), _Run()
    for part, rest in _parts(chunks, starts_line):
        index.extend(part)
        unfinished = rest
    index.extend(_Splitter(unfinished, starts_line).split(last=True)[0])
    return index


def whole_parts(chunks: Iterable[Chunk], starts_line: StartsLine) -> list[Index]:
    """One for each chunk, up to the last that ends between two items."""
    parts = list(_parts(chunks, starts_line))
    while parts and parts[-1][1].texts:
        parts.pop()
    return [part for part, _ in parts]


def _parts(chunks: Iterable[Chunk], starts_line: StartsLine) -> Iterator[tuple[Index, _Run]]:
    unfinished = _Run()
    for chunk in chunks:
        if unfinished.texts:
            part, unfinished = _Splitter(unfinished.joined(chunk), starts_line).split(last=False)
        else:
            if chunk.memo is None:
                chunk.memo = _Splitter(_Run().joined(chunk), starts_line).split(last=False)
            assert isinstance(chunk.memo, tuple)
            part, unfinished = chunk.memo
        yield part, unfinished


def index_items(items: Iterable[Item]) -> Index:
    """The index that `index_chunks` would give for the chunks of these items."""
    index = Index()
    for _, run in groupby(items, attrgetter("path")):
        part = Index()
        for item in run:
            part.add(item)
        index.extend(part)
    return index


class _Splitter(DeclarationReader):
    def __init__(self, run: _Run, starts_line: StartsLine) -> None:
        super().__init__(run.texts + PADDING)
        self.run = run
        self.starts_line = starts_line

    def split(self, last: bool) -> tuple[Index, _Run]:
        """Returns the items, and the tokens of one that may go on in the next chunk."""
        index, texts, count, i = Index(), self.texts, len(self.run.texts), 0
        while i < count:
            if texts[i] == ";":
                i += 1
                continue
            self.tags = []
            declaration, error = None, ""
            try:
                if texts[i] in keywords.STATIC_ASSERT or texts[i] in keywords.ASM:
                    end = self.skip_expression(i + 1)
                else:
                    end, declaration = self.declaration(i)
                    if declaration.body:
                        end = self.skip_brackets(end)
                    else:
                        self._refuse_stray_statement(i, declaration)
            except BadSyntax as problem:
                if problem.index >= count and not last:
                    break
                is_function = declaration is not None and declaration.body
                end = self._next_item(declaration.body if declaration and is_function else i, count)
                if not is_function:
                    declaration, error = None, str(problem)
            except RecursionError:
                declaration, error, end = None, "it is nested too deeply", self._next_item(i, count)
            item = self._item(i, end, declaration, error)
            if declaration and self.taken_for_type >= i:
                self._add_other_reading(item, declaration, end)
            index.add(item)
            i = end
        return index, self.run.after(i)

    def _add_other_reading(self, item: Item, declaration: Declaration, end: int) -> None:
        name, start = declaration.specifiers.typedef, item.first
        if (
            not name
            or declaration.body
            or not declaration.declarators
            or declaration.declarators[0].initialised
        ):
            return
        self.known_not_type, self.tags = self.texts.index(name, start), []
        try:
            other = self.declaration(start)[1]
            if other.specifiers.typedef:  # the brackets were those of a parameter
                return
            self._refuse_stray_statement(start, other)
            otherwise = self._item(start, end, other, "")
        except BadSyntax as problem:
            otherwise = self._item(start, end, None, str(problem))
        item.readings = otherwise.readings = Readings(name, item, otherwise)

    def _refuse_stray_statement(self, i: int, declaration: Declaration) -> None:
        """`p = q;` is a valid implicit int in C89, but an indented one follows a brace too many."""
        specifiers = declaration.specifiers
        if not (
            specifiers.has_type or specifiers.storage or not declaration.declarators or self._in_margin(i)
        ):
            raise BadSyntax(i, "a statement outside any function")

    def _in_margin(self, i: int) -> bool:
        run = self.run
        return self.starts_line(run.chunks[i].path, run.starts[i]) and (
            not i or run.starts[i - 1] != run.starts[i]
        )

    def _next_item(self, i: int, count: int) -> int:
        texts, start, depth = self.texts, i, 0
        for i in range(start, count):
            text = texts[i]
            if i > start and self._in_margin(i):
                if text == "}" and depth > 0:
                    return i + 1
                if (keywords.is_name(text) and texts[i + 1] != ":") or text in keywords.SPECIFIERS:
                    return i
            depth += (text == "{") - (text == "}")
            if depth <= 0 and text in (";", "}"):
                return i + 1
        return count

    def _item(self, start: int, end: int, declaration: Declaration | None, error: str) -> Item:
        run = self.run
        home = run.chunks[start]
        starts, ends = run.starts[start:end], run.ends[start:end]
        if run.chunks[end - 1] is not home:
            for at in range(1, end - start):
                if run.chunks[start + at].path != home.path:
                    starts[at] = ends[at] = ends[at - 1]
        texts = self.texts[start:end]
        assert END not in texts[-1:]
        return Item(home.path, home.system, texts, starts, ends, start, declaration, self.tags, error)
