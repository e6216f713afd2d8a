"""C's rules for the types of expressions, as gcc applies them."""

from collections.abc import Iterable

from .c_types import (
    ARRAY,
    FLOAT,
    FUNCTION,
    INTEGER,
    POINTER,
    RECORD,
    UNKNOWN,
    VOID,
    CType,
    Field,
    arithmetic_result,
)


def member_type(owner: CType, field: Field) -> CType:
    """A member is const or volatile if its owner is."""
    if owner.const or owner.volatile:
        return field.type.qualified(owner.const, volatile=owner.volatile)
    return field.type


def promoted(type_: CType, bits: int | None = None) -> CType:
    """The integer promotions. `bits` is the width of the bit-field that the value comes from."""
    basic = type_.basic
    if bits is None or type_.kind != INTEGER or type_.bits or bits > 8 * basic.integer.width:
        return type_.promoted()
    return basic.unsigned if type_.is_unsigned and bits == 8 * basic.integer.width else basic.integer


def is_variably_modified(type_: CType) -> bool:
    while type_.kind in (ARRAY, POINTER) and not type_.is_variable_length:
        type_ = type_.inner
    return type_.is_variable_length


def conditional_type(one: CType, other: CType, one_is_null: bool, other_is_null: bool) -> CType:
    """The type of `?:`, from those of its decayed operands and whether they are null pointer constants."""
    basic, kinds = one.basic, (one.kind, other.kind)
    if one.kind in (INTEGER, FLOAT) and other.kind in (INTEGER, FLOAT):
        return arithmetic_result(one, other)
    if VOID in kinds:
        return basic.void
    if RECORD in kinds:
        return (one if one.kind == RECORD else other).unqualified()
    if kinds == (POINTER, POINTER):
        if one_is_null or other_is_null:
            return (other if one_is_null else one).unqualified()
        pointee = _common_pointee(one.inner, other.inner)
        return one.unqualified() if pointee is one.inner else pointee.pointer()
    pointer, is_null = (one, one_is_null) if one.kind == POINTER else (other, other_is_null)
    # Beside an operand of unknown type, a pointer's is the best guess, and lets `->` find its member.
    if pointer.kind != POINTER or (is_null and UNKNOWN in kinds):
        return basic.unknown
    return pointer.unqualified()


def _common_pointee(one: CType, other: CType) -> CType:
    if one is other:
        return one
    if VOID in (one.kind, other.kind):
        common = one if one.kind == VOID else other
    elif one.atomic != other.atomic or compatible(one.unqualified(), other.unqualified()) is False:
        return one.basic.void  # a mistake, which gcc lets pass
    else:
        common = _composite(one, other)
    mine, theirs = one.element, other.element
    return common.qualified(
        mine.const or theirs.const,
        common.kind != ARRAY and (mine.restrict or theirs.restrict),
        volatile=mine.volatile or theirs.volatile,
    )


def _composite(one: CType, other: CType) -> CType:
    """Of compatible types: it has the lengths and the prototypes that either has."""
    if one.kind == UNKNOWN:
        return other
    if one is other or one.kind != other.kind or one.kind not in (POINTER, ARRAY, FUNCTION):
        return one
    inner = _composite(one.inner, other.inner)
    if one.kind == POINTER:
        if inner is one.inner:
            return one
        return inner.pointer().qualified(one.const, one.restrict, volatile=one.volatile, atomic=one.atomic)
    if one.kind == ARRAY:
        best = max(one, other, key=lambda each: (each.length is not None, each.is_variable_length))
        if inner is best.inner:
            return best
        return inner.array(best.length, is_guess=best.is_guess, is_variable_length=best.is_variable_length)
    if one.parameters is None or other.parameters is None:
        best = other if one.parameters is None else one
        return inner.function(best.parameters, best.variadic)
    parameters = tuple(map(_composite, one.parameters, other.parameters))
    return (
        one
        if (inner, parameters) == (one.inner, one.parameters)
        else inner.function(parameters, one.variadic)
    )


def compatible(one: CType, other: CType) -> bool | None:
    """Whether the types are compatible, with their own qualifiers. None where that is not certain."""
    if UNKNOWN in (one.kind, other.kind):
        return None
    if one.kind != other.kind:
        return None if one.is_va_list or other.is_va_list else False
    if one.kind == ARRAY:  # its qualifiers are those of its elements
        return _all((compatible(one.inner, other.inner), _lengths_agree(one, other)))
    if one.kind == FUNCTION:
        return _functions_agree(one, other)
    if one.qualifiers != other.qualifiers:
        return False
    if one.is_va_list or other.is_va_list:  # its real type is not modelled
        return one.is_va_list == other.is_va_list or None
    if one.kind == POINTER:
        return compatible(one.inner, other.inner)
    if one.record and other.record and one.record is not other.record:
        # A tag that a block declares before it defines it may have been taken for another.
        is_settled = one.record.is_complete and other.record.is_complete
        return False if is_settled or one.record.name != other.record.name else None
    if one.enumeration or other.enumeration:
        return _enumeration_agrees(one, other) if one.enumeration else _enumeration_agrees(other, one)
    return (one.name, one.width, one.is_vector) == (other.name, other.width, other.is_vector)


def _lengths_agree(one: CType, other: CType) -> bool | None:
    if one.is_guess or other.is_guess or one.is_variable_length or other.is_variable_length:
        return None
    return one.length is None or other.length is None or one.length == other.length


def _functions_agree(one: CType, other: CType) -> bool | None:
    mine, theirs = one.parameters, other.parameters
    results = compatible(one.inner.unqualified(), other.inner.unqualified())
    if mine is None or theirs is None:
        return _all((results, mine is theirs or None))
    if (len(mine), one.variadic) != (len(theirs), other.variadic):
        return False
    pairs = zip(mine, theirs, strict=True)
    return _all((results, *(compatible(a.unqualified(), b.unqualified()) for a, b in pairs)))


def _enumeration_agrees(one: CType, other: CType) -> bool | None:
    """Which integer type of its size goes with an enum is the compiler's choice, unless it is written."""
    assert one.enumeration
    if other.enumeration:
        return one.enumeration is other.enumeration
    if one.enumeration.is_fixed:
        return compatible(one.enumeration.integer.unqualified(), other.unqualified())
    return None if one.width == other.width or one.is_guess else False


def _all(answers: Iterable[bool | None]) -> bool | None:
    found = set(answers)
    return False if False in found else None if None in found else True
