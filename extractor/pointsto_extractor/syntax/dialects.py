"""Respells the C of SDCC, IAR, Keil and MSVC as GNU C, so that the rest of the syntax knows one dialect.

A vendor's keyword becomes an attribute, which may stand anywhere in a declaration. No compiler has to be
named, so a word that can also be a plain name is respelled only where C could not take one.
"""

import re
from itertools import compress, count
from typing import Final

from . import keywords
from .declarations import END, PADDING, BadSyntax, DeclarationReader, Tokens
from .keywords import is_name, words

# The capitals are macros of SDKs. They come this far only if their header is missing.
_QUALIFIERS: Final = words(
    """__xdata __idata __pdata __bdata __naked __critical __reentrant __banked __nonbanked __wparam
    __shadowregs __smallc __z88dk_fastcall __z88dk_callee __no_init __ramfunc __intrinsic __nested
    __irq __fiq __interwork __stackless __eeprom __farflash __hugeflash __tinyflash __memx __data16
    __data20 __saddr __regvar __persistent __ro_placement __near_func __far_func
    __cmse_nonsecure_entry __cmse_nonsecure_call __value_in_regs __softfp
    __vectorcall __thiscall __clrcall _cdecl _stdcall _fastcall __w64 __sptr __uptr __pascal
    WINAPI WINAPIV APIENTRY NTAPI WSAAPI STDMETHODCALLTYPE STDAPICALLTYPE PROGMEM EEMEM IRAM_ATTR DRAM_ATTR
    __IO __IOM __ALIGN_BEGIN __ALIGN_END"""
)
# Each may have an operand: in parentheses, or a number.
_WITH_OPERAND: Final = words(
    """__interrupt __using __at __preserves_regs __sdcccall __swi __svc __svc_indirect __global_reg __based
    __pragma"""
)
_SOMETIMES_QUALIFIERS: Final = words(
    """code data xdata idata pdata bdata far near huge rom __code __data __far __near __huge __tiny __flash
    __generic __root __task __monitor __arm __thumb __pure __in __out __inout __reserved __I __O __IM __OM IN
    OUT FAR NEAR PASCAL CALLBACK _far _near __absolute __big_endian __little_endian"""
)
_OFTEN_NAMES: Final = words("code data pdata __code __data")
_AFTER_PARAMETERS: Final = words("interrupt using _task_ _priority_ reentrant small compact large")
_SAL: Final = re.compile(
    r"""_(?:In|Out|Inout|Outptr|Outref|COM_Outptr|Ret|Result|Deref|Pre|Post|Prepost|Success|Check_return|Must
    |Use_decl|When|At|Always|On_failure|Field|Frees|Printf|Scanf|Format|Null|NullNull|Notnull|Maybenull
    |Reserved|Requires|Acquires|Releases|Guarded|Interlocked|IRQL|Kernel|Function_class|Dispatch_type|Analysis
    |Struct_size|Return_type|Readable|Writable|Raises|Maybe_raises|Const|Literal|Notliteral|Unchanged
    |Points_to_data|Strict_type_match)(?:_\w+)?_
    |__(?:deref_)?(?:opt_)?(?:in|out|inout)_(?:opt|z|z_opt|[eb]count\w*)|__deref_(?:in|out|inout)
    |__drv_\w+|__checkReturn|__nullterminated""",
    re.VERBOSE,
)
# An exception leaves a block at any point, as a longjmp does.
_SPELLINGS: Final = {
    word: spelling.split()
    for names, spelling in {
        "__weak __WEAK": "__attribute__ ( weak )",
        "__packed __PACKED": "__attribute__ ( packed )",
        "__PACKED_STRUCT": "struct __attribute__ ( packed )",
        "__STATIC_INLINE __STATIC_FORCEINLINE": "static inline",
        "__INLINE _inline": "inline",
        "__ASM _asm": "__asm",
        "__try": "if ( ! _setjmp ( 0 ) )",
        "__except": "else if",
        "__finally __leave": "__extension__",
    }.items()
    for word in names.split()
}
# Macros that declare their first argument: a function, as in `ISR(vector) {`, or a register.
_HANDLERS: Final = words("ISR SIGNAL INTERRUPT INTERRUPT_HANDLER INTERRUPT_USING")
_REGISTERS: Final = words("SBIT SFR SFRX SFR16 SFR16E SFR32 SFR32E")
_PLACEMENTS: Final = words("@ _at_")
_ASSEMBLY_ENDS: Final = words("__endasm _endasm")
_WORDS: Final = _QUALIFIERS.union(
    _WITH_OPERAND, _SOMETIMES_QUALIFIERS, _AFTER_PARAMETERS, _SPELLINGS, _HANDLERS, _REGISTERS, _PLACEMENTS
) | {"__asm"}
_NOTHING: Final = ["__attribute__", "(", ")"]
_AFTER_A_NAME: Final = keywords.PUNCTUATORS - words("( * {")
_ASM_QUALIFIERS: Final = keywords.VOLATILE | keywords.IGNORED | {"goto"}
_MODIFIERS: Final = keywords.CONST | keywords.VOLATILE | keywords.IGNORED | keywords.STORAGE


def as_gnu_c(texts: Tokens, starts: list[int], ends: list[int]) -> tuple[Tokens, list[int], list[int]]:
    """New tokens have the span of the first that they replace."""
    suspects = {text for text in set(texts) if text in _WORDS or (text[0] == "_" and _SAL.fullmatch(text))}
    if not suspects:
        return texts, starts, ends
    reader, copied = _Respeller(texts + PADDING), 0
    new: tuple[Tokens, list[int], list[int]] = [], [], []
    for i in compress(count(), map(suspects.__contains__, texts)):
        try:
            end, spelling = reader.respell(i, i == copied > 0) if i >= copied else (i, [])
        except BadSyntax:
            continue
        if end > i:
            new[0].extend(texts[copied:i] + spelling)
            new[1].extend(starts[copied:i] + [starts[i]] * len(spelling))
            new[2].extend(ends[copied:i] + [ends[i]] * (len(spelling) - 1) + [ends[end - 1]])
            copied = end
    if not copied:
        return texts, starts, ends
    return new[0] + texts[copied:], new[1] + starts[copied:], new[2] + ends[copied:]


class _Respeller(DeclarationReader):
    def respell(self, i: int, follows_another: bool) -> tuple[int, Tokens]:
        """The end of the tokens to replace, and what stands for them. The end is `i` if they are plain C."""
        texts = self.texts
        text, following = texts[i : i + 2]
        is_reserved = text[0] != "_" or text[1] == "_"
        if texts[i - 1] in (".", "->") or (not is_reserved and following in _AFTER_A_NAME):
            return i, []
        if text in _SOMETIMES_QUALIFIERS:
            return i + self._qualifies(i), _NOTHING
        if text in ("__asm", "_asm") and following != "(" and following not in _ASM_QUALIFIERS:
            return self._assembly(i)
        if text in _SPELLINGS:
            if following in keywords.TAGS and _SPELLINGS[text][0] == "__attribute__":
                return i + 2, [following, *_SPELLINGS[text]]
            return i + 1, _SPELLINGS[text]
        if text in _AFTER_PARAMETERS:
            end = self._after_operand(i)
            is_last = texts[end] == "{" or texts[end] in _AFTER_PARAMETERS or following[:1].isdigit()
            is_last |= text == "reentrant" and texts[end] == ";"
            return (end if is_last and (follows_another or texts[i - 1] == ")") else i), _NOTHING
        if text in _HANDLERS or text in _REGISTERS:
            return self._declaring_macro(i)
        if text in _PLACEMENTS:
            return self._placement(i)
        if text == "__asm":
            return i, []
        return (i + 1 if text in _QUALIFIERS else self._after_operand(i)), _NOTHING

    def _declaring_macro(self, i: int) -> tuple[int, Tokens]:
        texts, end = self.texts, self.skip_brackets(i + 1)
        name = texts[i + 2]
        if texts[i - 1] not in (";", "}", END) or not is_name(name):
            return i, []
        if texts[i] in _HANDLERS:
            return (end if texts[end] == "{" else i), ["void", name, "(", "void", ")"]
        return (end if texts[end] == ";" and texts[i + 3] == "," else i), ["extern", "unsigned", "char", name]

    def _after_operand(self, i: int) -> int:
        following = self.texts[i + 1]
        if following == "(":
            return self.skip_brackets(i + 1)
        is_operand = following[:1].isdigit() or (following.isupper() and self.texts[i - 1] == ")")
        return i + 1 + is_operand

    def _next(self, i: int, step: int) -> int:
        """The neighbour, past words that say nothing about the type."""
        texts = self.texts
        i += step
        while texts[i] in _MODIFIERS or texts[i] in _QUALIFIERS or texts[i] in ("IN", "OUT"):
            i += step
        return self._next(self._after_operand(i) - 1, 1) if step > 0 and texts[i] in _WITH_OPERAND else i

    def _qualifies(self, i: int) -> bool:
        texts, at = self.texts, self._next(i, 1)
        before, after = texts[self._next(i, -1)], texts[at]
        if after in keywords.BASIC_TYPES or after in keywords.TAGS:
            return before not in keywords.TAGS
        follows_type = before in keywords.BASIC_TYPES or is_name(before)
        if after == "*":
            return follows_type or (before == "(" and texts[at + 2 : at + 4] == [")", "("])
        if not is_name(after) or after in keywords.ASM or before in keywords.TAGS:
            return False
        beyond = texts[self._next(at, 1)]
        if follows_type or before == "*" or (before == "}" and beyond == "["):
            # As in `void *data UNUSED`, where the second word is the one to pass over.
            is_macro = (after.isupper() or after[0] == "_") and beyond in (";", ",", "=", ")", "(")
            return not (is_macro and texts[i] in _OFTEN_NAMES)
        return beyond == "*" or (is_name(beyond) and beyond not in keywords.ASM)

    def _placement(self, i: int) -> tuple[int, Tokens]:
        """`@ address` or `@ "section"`, after a declarator."""
        texts, end = self.texts, i + 1
        if not is_name(texts[i - 1]) and texts[i - 1] not in ("]", ")", "}"):
            return i, []
        while texts[end] not in (";", ",", "=", "{", "}", ")", END):
            end = self.skip_brackets(end) if texts[end] == "(" else end + 1
        if texts[i + 1].endswith('"'):
            return end, ["__attribute__", "(", "section", "(", texts[i + 1], ")", ")"]
        return (end if end > i + 1 else i), _NOTHING

    def _assembly(self, i: int) -> tuple[int, Tokens]:
        """Becomes `__asm { the names in it }`. A function that is all assembly becomes a declaration."""
        texts = self.texts
        if texts[i + 1] == "{":
            end = self.skip_brackets(i + 1)
        elif (body := self._body_of_function(i + 1)) > 0:
            return self.skip_brackets(body), [
                *(each for each in texts[i + 1 : body] if each != "static"),
                ";",
            ]
        else:
            end = i + 1
            while texts[end] not in _ASSEMBLY_ENDS and texts[end] not in ("__asm", "_asm", END):
                end += 1
            if texts[end] in _ASSEMBLY_ENDS:
                end += 1
            else:  # MSVC's ends with its line, and tokens do not show that
                end = i + 1
                while texts[end] not in keywords.STATEMENTS and texts[end] not in (";", "}", "__asm", END):
                    end += 1
        names = dict.fromkeys(name for text in texts[i + 1 : end] for name in (text, text.removeprefix("_")))
        return end, ["__asm", "{", *filter(is_name, names), "}"]

    def _body_of_function(self, i: int) -> int:
        texts = self.texts
        while is_name(texts[i]) or texts[i] in keywords.SPECIFIERS or texts[i] == "*":
            i += 1
        end = self.skip_brackets(i) if texts[i] == "(" else 0
        return end if texts[end] == "{" else 0
