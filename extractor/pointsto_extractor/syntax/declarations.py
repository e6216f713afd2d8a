"""Reads declarations: their specifiers and declarators, but not the expressions inside them.

Which words name types decides how the rest of C parses, and tree-sitter cannot know that, so this
comes first. It needs no table of typedefs: a name that stands where a type is still missing is the
type. That lets a header be read once for all who include it, and copes with types from missing headers.
"""

from msgspec import Struct, field

from ..preprocessor.packing import RECORD_KEYWORDS
from . import keywords
from .keywords import is_name

Tokens = list[str]
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
END = ""  # pads every token list, so that looking ahead needs no bounds check
PADDING = [END] * 4
_AFTER_DECLARATOR = keywords.words(", ; ) =")
_AFTER_BRACKETED_NAME = _AFTER_DECLARATOR | keywords.ATTRIBUTES | keywords.ASM | {":"}
_KEPT_ATTRIBUTES = keywords.words(
    """packed aligned cleanup alias noreturn transparent_union vector_size ext_vector_type neon_vector_type
    mode weak weakref section may_alias ms_struct gcc_struct"""
)


class BadSyntax(Exception):
    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


class Tag(Struct, eq=False, gc=False):
    keyword: str
    name: str = ""
    members: "list[Declaration] | None" = None
    constants: list[tuple[str, Tokens]] | None = None
    underlying: "Specifiers | None" = None
    pack: int = 0  # the limit that `#pragma pack` puts on its members' alignment
    attributes: dict[str, Tokens] = field(default_factory=dict)


class Specifiers(Struct, eq=False, gc=False):
    storage: str = ""
    words: list[str] = field(default_factory=list)
    typedef: str = ""
    tag: Tag | None = None
    typeof: Tokens | None = None
    drops_qualifiers: bool = False  # those of typeof's operand
    bits: Tokens | None = None  # of a `_BitInt`
    const: bool = False
    volatile: bool = False
    atomic: bool = False
    attributes: dict[str, Tokens] = field(default_factory=dict)

    @property
    def has_type(self) -> bool:
        return bool(self.words or self.typedef or self.tag or self.typeof or self.bits)


class Derivation(Struct, eq=False, gc=False):
    """One `*`, `[]` or `()` of a declarator."""

    operator: str
    const: bool = False
    restrict: bool = False
    volatile: bool = False
    atomic: bool = False
    length: Tokens | None = None
    index: int = -1  # of the `[`
    parameters: "list[Declaration] | None" = None
    variadic: bool = False


_POINTER = Derivation("*")


class Declarator(Struct, eq=False, gc=False):
    name: str = ""
    index: int = -1  # of the name's token
    derivations: list[Derivation] = field(default_factory=list)  # as applied to the specifiers' type
    bits: Tokens | None = None
    initialised: bool = False
    contents: Tokens | None = None  # the initialiser, if the type or an array's length comes from it
    attributes: dict[str, Tokens] = field(default_factory=dict)
    is_alone_in_brackets: bool = False  # the name, which in a parameter may then be that of a type

    @property
    def is_function(self) -> bool:
        return bool(self.derivations) and self.derivations[-1].operator == "("


class Declaration(Struct, eq=False, gc=False):
    specifiers: Specifiers
    declarators: list[Declarator]
    body: int = 0  # the index of a function definition's opening brace


class DeclarationReader:
    """Each method takes the index of its first token and returns the index after its last."""

    def __init__(self, texts: Tokens) -> None:
        self.texts = texts
        self.tags: list[Tag] = []
        # In `T (x);`, T is a type, or else a function or a macro. These are the indexes of such names.
        self.taken_for_type = self.known_not_type = -1

    def fail(self, i: int, wanted: str) -> BadSyntax:
        found = f"`{self.texts[i]}`" if self.texts[i] else "the end"
        return BadSyntax(i, f"expected {wanted}, found {found}")

    def expect(self, i: int, text: str) -> int:
        if self.texts[i] != text:
            raise self.fail(i, f"`{text}`")
        return i + 1

    def skip_brackets(self, i: int) -> int:
        texts = self.texts
        opener, depth = texts[i], 1
        closer = _CLOSERS.get(opener)
        if closer is None:
            raise self.fail(i, "`(`")
        i += 1
        while depth:
            try:
                close = texts.index(closer, i)
            except ValueError:
                raise BadSyntax(len(texts) - len(PADDING), f"`{opener}` is never closed") from None
            depth += texts[i:close].count(opener) - 1
            i = close + 1
        return i

    def skip_expression(self, i: int) -> int:
        texts = self.texts
        while (text := texts[i]) not in (",", ";", ")", "]", "}", END, "__attribute__"):
            i = self.skip_brackets(i) if text in _CLOSERS else i + 1
        return i

    def attributes(self, i: int, found: dict[str, Tokens]) -> int:
        texts = self.texts
        while True:
            text = texts[i]
            if text == "[" and texts[i + 1] == "[":
                end = self.skip_brackets(i)
            elif (text in keywords.ATTRIBUTES or text in keywords.ASM) and texts[i + 1] == "(":
                end = self.skip_brackets(i + 1)
            else:
                return i
            if text in ("_Alignas", "alignas"):
                found["alignas"] = texts[i + 2 : end - 1]
            for at in range(i + 2, end):
                name = texts[at].strip("_")
                if name in _KEPT_ATTRIBUTES or (name, text) == ("align", "__declspec"):
                    has_arguments = texts[at + 1] == "("
                    found[name] = texts[at + 2 : self.skip_brackets(at + 1) - 1] if has_arguments else []
            i = end

    def specifiers(self, i: int) -> tuple[int, Specifiers]:
        texts, found = self.texts, Specifiers()
        while True:
            text = texts[i]
            if text not in keywords.SPECIFIERS:
                if text == "[" and texts[i + 1] == "[":
                    i = self.attributes(i, found.attributes)
                    continue
                if text == "thread_local" and (is_name(texts[i + 1]) or texts[i + 1] in keywords.SPECIFIERS):
                    i += 1
                    continue
                if not is_name(text):
                    return i, found
                if texts[i + 1] in keywords.BASIC_TYPES or texts[i + 1] in keywords.TAGS:
                    pass  # most likely a macro, such as API, from a header that is missing
                elif texts[i + 1] == "(" and (after := self._after_leading_macro(i, found)) > i:
                    i = after
                    continue
                elif found.has_type:
                    if not self._skips_macro(i, found):
                        return i, found
                elif self._is_declared_name(i, found):
                    return i, found
                else:
                    found.typedef = text
            elif text in keywords.BASIC_TYPES:
                found.words.append(text)
            elif text in keywords.CONST:
                found.const = True
            elif text in keywords.VOLATILE:
                found.volatile = True
            elif text in keywords.STORAGE:
                found.storage = text
            elif text in keywords.TAGS:
                i, found.tag = self._tag(i)
                if "align" in found.attributes and found.tag.members is not None:  # MSVC's is the record's
                    found.tag.attributes["align"] = found.attributes["align"]
                continue
            elif text in keywords.ATTRIBUTES:
                if texts[i + 1] != "(":
                    return i, found
                i = self.attributes(i, found.attributes)
                continue
            elif text in keywords.TYPEOF or (text in ("_Atomic", "_BitInt") and texts[i + 1] == "("):
                if texts[i + 1] != "(":
                    return i, found
                end = self.skip_brackets(i + 1)
                if text == "_BitInt":
                    found.bits = texts[i + 2 : end - 1]
                else:
                    found.typeof, found.drops_qualifiers = texts[i + 2 : end - 1], "unqual" in text
                    found.atomic |= text == "_Atomic"
                i = end
                continue
            elif text == "_Atomic":
                found.atomic = True
            elif text == "_Noreturn":
                found.attributes["noreturn"] = []
            i += 1

    def _is_macro(self, name: str) -> bool:
        """Whether it looks like an annotation, such as WINAPI or __init, from a header that is missing."""
        return (name.isupper() or name[:1] == "_") and is_name(name) and not self.is_declared(name)

    def _skips_macro(self, i: int, found: Specifiers) -> bool:
        """For a name after the type: if a declarator is still to come, this or the type is a macro."""
        text, following = self.texts[i], self.texts[i + 1]
        if following != "*" and (not is_name(following) or self._after_trailing_macro(i + 1) > i + 1):
            return False
        if following in keywords.ASM and self.texts[i + 2] == "(":  # `register long __value asm("rax")`
            return False
        if self._is_macro(text):
            return True
        if self._is_macro(found.typedef):
            found.typedef = text
        return found.typedef == text

    def _after_leading_macro(self, i: int, before: Specifiers) -> int:
        """Past one with arguments, such as ALIGNED(4), that cannot be the head of a function."""
        texts = self.texts
        if not self._is_macro(texts[i]):
            return i
        end = self.skip_brackets(i + 1)
        following, inside = texts[end], texts[i + 2 : end - 1]
        if not (is_name(following) or following in keywords.SPECIFIERS):
            return i
        if inside and (inside[0][0].isdigit() or inside[0][-1] == '"'):
            return end
        if before.has_type or following in keywords.ATTRIBUTES:
            return i
        # An old-style definition goes on to declare one of its parameters.
        semicolon = next((at for at in range(end, len(texts)) if texts[at] in (";", "{", "=", END)), end)
        is_old_style = texts[semicolon] == ";" and any(
            text in inside for text in texts[end:semicolon] if is_name(text)
        )
        return i if is_old_style else end

    def _after_trailing_macro(self, i: int) -> int:
        """Past any that end a declarator."""
        texts, end = self.texts, i
        while self._is_macro(texts[end]):
            end = self.skip_brackets(end + 1) if texts[end + 1] == "(" else end + 1
        if texts[i - 1] in (")", "]"):
            return end if texts[end] in (";", "{", ",", "=", ")", "__attribute__") else i
        is_plain = end == i + 1 or (
            texts[i + 1] == "(" and (texts[i + 2][:1].isdigit() or '"' in texts[i + 2])
        )
        return end if is_plain and texts[end] in (";", ",", "=", ")") else i

    def _is_declared_name(self, i: int, before: Specifiers) -> bool:
        """For a name with no type before it: is it declared here, with an implicit or inferred type?"""
        texts = self.texts
        following = texts[i + 1]
        if following == "(":
            if texts[i + 2] in ("*", "(", "__attribute__") or before.storage == "typedef":
                return False
            end = self.skip_brackets(i + 1)
            if texts[end] in ("(", "[") or self.is_type(texts[i]):
                return False
            if i != self.known_not_type and self._may_be_declarator(i + 1, end):
                self.taken_for_type = i
                return False
            return True
        if following == "=":
            return True
        bare = following in (";", ",", "[") and (before.storage != "" or texts[i - 1] in ("register", "auto"))
        return bare and not self.is_type(texts[i])

    def _may_be_declarator(self, i: int, end: int) -> bool:
        """For brackets that might also hold parameters, as `(x)`, `(x[3])` and `(f(int))` might."""
        texts, at = self.texts, i + 2
        if not is_name(texts[i + 1]) or self.is_type(texts[i + 1]):
            return False
        while texts[at] in ("(", "["):
            at = self.skip_brackets(at)
        return at == end - 1 and (at > i + 2 or texts[end] in _AFTER_BRACKETED_NAME)

    def is_type(self, name: str) -> bool:
        """Only some readers know; it settles a few odd cases."""
        return False

    def is_declared(self, name: str) -> bool:
        return False

    def _tag(self, i: int) -> tuple[int, Tag]:
        texts = self.texts
        keyword, pack = RECORD_KEYWORDS.get(texts[i], ("enum", 0))
        tag = Tag(keyword, pack=pack)
        i = self.attributes(i + 1, tag.attributes)
        if is_name(texts[i]):
            tag.name = texts[i]
            i += 1
        if (
            tag.keyword == "enum"
            and texts[i] == ":"
            and (is_name(texts[i + 1]) or texts[i + 1] in keywords.SPECIFIERS)
        ):
            after, underlying = self.specifiers(i + 1)
            if texts[after] == "{" or (texts[after] == ";" and underlying.words):
                i, tag.underlying = after, underlying
        if texts[i] != "{":
            if not tag.name:
                raise self.fail(i, "a tag or `{`")
            return i, tag
        i = self._enumerators(i + 1, tag) if tag.keyword == "enum" else self._members(i + 1, tag)
        self.tags.append(tag)
        return self.attributes(i, tag.attributes), tag

    def _enumerators(self, i: int, tag: Tag) -> int:
        texts = self.texts
        tag.constants = []
        while texts[i] != "}":
            if not is_name(name := texts[i]):
                raise self.fail(i, "an enumeration constant")
            start = i = self.attributes(i + 1, {})
            if texts[i] == "=":
                i = self.skip_expression(i + 1)
            tag.constants.append((name, texts[start + 1 : i]))
            if texts[i] != "}":
                i = self.expect(i, ",")
        return i + 1

    def _members(self, i: int, tag: Tag) -> int:
        texts = self.texts
        tag.members = []
        while texts[i] != "}":
            if texts[i] == ";":
                i += 1
                continue
            if texts[i] in keywords.STATIC_ASSERT:
                i = self.skip_brackets(i + 1)
                continue
            i, specifiers = self.specifiers(i)
            if not specifiers.has_type:
                raise self.fail(i, "a member")
            declarators = []
            while texts[i] not in (";", "}"):
                i, declarator = self.declarator(i)
                if texts[i] == ":":
                    end = self.skip_expression(i + 1)
                    declarator.bits = texts[i + 1 : end]
                    i = self.attributes(end, declarator.attributes)
                declarators.append(declarator)
                if texts[i] not in (";", "}"):
                    i = self.expect(i, ",")
            tag.members.append(Declaration(specifiers, declarators))
        return i + 1

    def declarator(self, i: int, abstract: bool = False) -> tuple[int, Declarator]:
        texts, at = self.texts, i
        while texts[at] == "*":
            at += 1
        if not abstract and texts[at + 1] in _AFTER_DECLARATOR and is_name(texts[at]):  # most are this plain
            return at + 1, Declarator(texts[at], at, [_POINTER] * (at - i))
        if texts[at] in (")", ","):  # or have no name
            return at, Declarator("", -1, [_POINTER] * (at - i))
        found = Declarator()
        i, found.derivations = self._derivations(i, found, abstract)
        if found.name and self.texts[i] not in keywords.PUNCTUATORS:
            i = self._after_trailing_macro(i)
        return self.attributes(i, found.attributes), found

    def _derivations(self, i: int, found: Declarator, abstract: bool) -> tuple[int, list[Derivation]]:
        texts = self.texts
        pointers: list[Derivation] = []
        while True:
            text = texts[i]
            if text in ("*", "^"):
                pointers.append(Derivation("*"))
            elif text in keywords.QUALIFIERS:
                if pointers:
                    pointers[-1].const |= text in keywords.CONST
                    pointers[-1].restrict |= text in keywords.RESTRICT
                    pointers[-1].volatile |= text in keywords.VOLATILE
                    pointers[-1].atomic |= text == "_Atomic"
            elif (text in keywords.ATTRIBUTES and texts[i + 1] == "(") or text == texts[i + 1] == "[":
                i = self.attributes(i, found.attributes)
                continue
            elif text not in keywords.IGNORED and not self._is_inner_macro(i):
                break
            i += 1
        inner: list[Derivation] = []
        if text == "(" and self._opens_declarator(i, abstract):
            found.is_alone_in_brackets = texts[i + 2] == ")" and is_name(texts[i + 1])
            i, inner = self._derivations(i + 1, found, abstract)
            i = self.expect(self.attributes(i, found.attributes), ")")
        elif not abstract and (is_name(text) or text in ("typeof", "alignas")):
            found.name, found.index = text, i
            i += 1
        suffixes = []
        while texts[i] in ("(", "["):
            if texts[i] == "(":
                i, suffix = self._parameters(i + 1)
            elif texts[i + 1] == "[":
                i = self.attributes(i, found.attributes)
                continue
            else:
                end = self.skip_brackets(i)
                length = texts[i + 1 : end - 1]
                restrict = not keywords.RESTRICT.isdisjoint(length)
                suffix = Derivation("[", restrict=restrict, length=length, index=i)
                i = end
            suffixes.append(suffix)
        return i, pointers + suffixes[::-1] + inner

    def _is_inner_macro(self, i: int) -> bool:
        """As in `char *API name(void)` and `void (API *name)(void)`."""
        texts = self.texts
        following = texts[i + 1]
        if following != "*" and following in keywords.PUNCTUATORS:
            return False
        if not self._is_macro(texts[i]):
            return False
        return following == "*" or (
            is_name(following)
            and self._after_trailing_macro(i + 1) == i + 1
            and following not in keywords.ASM
        )

    def _opens_declarator(self, i: int, abstract: bool) -> bool:
        first, second = self.texts[i + 1], self.texts[i + 2]
        if first in ("*", "^", "(", "[", "__attribute__", "__cdecl", "__stdcall", "__fastcall"):
            return True
        if second == "*" and self._is_macro(first):
            return self.texts[self.skip_brackets(i)] == "("
        return not abstract and is_name(first) and second in (")", "(", "[")

    def _parameters(self, i: int) -> tuple[int, Derivation]:
        texts = self.texts
        found = Derivation("(")
        found.parameters = []
        while texts[i] != ")":
            if texts[i] == "...":
                found.variadic = True
                i += 1
            else:
                start = i
                i, specifiers = self.specifiers(i)
                i, declarator = self.declarator(i)
                if i == start:
                    raise self.fail(i, "a parameter")
                if specifiers.typedef and i == start + 1:
                    declarator.index = start  # it may turn out to be an old-style parameter's name
                found.parameters.append(Declaration(specifiers, [declarator]))
            if texts[i] != ")":
                i = self.expect(i, ",")
        return i + 1, found

    def type_name(self, i: int) -> tuple[int, Declaration]:
        i, specifiers = self.specifiers(i)
        i, declarator = self.declarator(i, abstract=True)
        return i, Declaration(specifiers, [declarator])

    def declaration(self, i: int) -> tuple[int, Declaration]:
        """Reads past the `;`, or up to the `{` of a function definition."""
        texts = self.texts
        i, specifiers = self.specifiers(i)
        found = Declaration(specifiers, [])
        while texts[i] != ";":
            i, declarator = self.declarator(i)
            if not declarator.name:
                raise self.fail(i, "a name to declare")
            found.declarators.append(declarator)
            self.declared(specifiers, declarator)
            if texts[i] == "=":
                declarator.initialised = True
                start, i = i + 1, self.initialiser(i + 1)
                steps = declarator.derivations
                if steps[-1].length == [] if steps else not specifiers.has_type:
                    declarator.contents = texts[start:i]
            elif declarator.is_function and texts[i] not in (",", ";"):
                found.body = i = self._old_style_parameters(i, declarator.derivations[-1])
                return i, found
            if texts[i] != ";":
                if texts[i] != ",":
                    raise self.fail(i, "`;`")
                i += 1
        return i + 1, found

    def _old_style_parameters(self, i: int, function: Derivation) -> int:
        """In a definition, a parameter that is one bare name has its type declared below, or is an int."""
        parameters = function.parameters or []
        bare = all(
            each.specifiers.typedef and each.declarators[0].index >= 0 for each in parameters
        ) and not any(each.declarators[0].name for each in parameters)
        if not bare or not parameters:
            return self.expect(i, "{") - 1
        position = {each.specifiers.typedef: at for at, each in enumerate(parameters)}
        for at, each in enumerate(parameters):
            name = Declarator(each.specifiers.typedef, each.declarators[0].index)
            parameters[at] = Declaration(Specifiers(words=["int"]), [name])
        while self.texts[i] != "{":
            start = i
            i, below = self.declaration(i)
            for declarator in below.declarators:
                if declarator.name not in position or below.body:
                    raise self.fail(start, "`{`")
                parameters[position[declarator.name]] = Declaration(below.specifiers, [declarator])
        return i

    def declared(self, specifiers: Specifiers, declarator: Declarator) -> None:
        """Called where a name comes into scope."""

    def initialiser(self, i: int) -> int:
        return self.skip_expression(i)
