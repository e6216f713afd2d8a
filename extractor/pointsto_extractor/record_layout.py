"""Where the members of a struct or union lie, by the rules of System V or of MSVC."""

from msgspec import Struct

from .c_types import CType, Field, Layout, round_up
from .machine import MICROSOFT, MS_STRUCT, SYSTEM_V, UNALIGNED_BITS, Machine

_EMPTY_IN_MSVC = 4  # the size of a record with no members


class Member(Struct):
    """A member as declared."""

    name: str
    type: CType
    bits: int | None = None
    aligned: int = 0  # as its attributes ask
    packed: bool = False


class Body(Struct):
    """A record as declared."""

    members: list[Member]
    rules: str = SYSTEM_V
    aligned: int = 0
    packed: bool = False
    pack: int = 0  # the limit from `#pragma pack`


def lay_out(body: Body, is_union: bool, machine: Machine) -> Layout:
    return _Placer(body, is_union, machine).place_all()


class _Placer:
    """It counts offsets in bits, and alignments in bytes."""

    def __init__(self, body: Body, is_union: bool, machine: Machine) -> None:
        self._body, self._is_union, self._machine = body, is_union, machine
        # gcc's -fpack-struct overrides the pragma, and MSVC ignores a limit that is wider than a pointer.
        is_ignored = machine.packed or (body.rules == MICROSOFT and body.pack > machine.pointer)
        self._pack = machine.pack if is_ignored else body.pack or machine.pack
        self._alignment = body.aligned or 1
        self._required = body.aligned
        self._end = 0  # of all members so far
        # MSVC's bit-fields share a unit if their types have one size.
        self._unit_bits = self._spare_bits = 0

    def place_all(self) -> Layout:
        body, fields = self._body, []
        for member in body.members:
            if member.bits is None:
                fields.append(Field(member.name, member.type, self._whole_member(member) // 8))
            else:
                bit = _BIT_FIELD_RULES[body.rules](self, member, member.bits)
                if member.name:
                    fields.append(self._bit_field(member, bit, member.bits))
        size = round_up(self._end, 8 * self._alignment) // 8
        if not size and body.rules == MICROSOFT:
            size = self._alignment if self._required >= _EMPTY_IN_MSVC else _EMPTY_IN_MSVC
        return Layout(fields, size, self._alignment, bool(body.aligned), self._required)

    def _bit_field(self, member: Member, bit: int, bits: int) -> Field:
        """One that is wide enough for an address counts as the word that holds it."""
        word = self._machine.pointer
        is_word = bits > (32 if word > 4 else 8 * word - 3)
        is_packed = member.packed or self._body.packed or 0 < self._pack < word
        offset = bit // (8 * word) * word if is_word and not is_packed else bit // 8
        return Field(member.name, member.type, offset, not is_word, bits)

    def _take(self, bits: int, boundary: int) -> int:
        offset = 0 if self._is_union else self._end + -self._end % boundary
        if offset + bits > self._end:
            self._end = offset + bits
        return offset

    def _whole_member(self, member: Member) -> int:
        self._unit_bits = 0
        alignment = self._alignment_of(member)
        if alignment > self._alignment:
            self._alignment = alignment
        return self._take(8 * member.type.size, 8 * alignment)

    def _alignment_of(self, member: Member) -> int:
        body, type_ = self._body, member.type
        if body.rules == MICROSOFT:
            return self._microsoft_alignment_of(member)
        alignment = type_.alignment
        if member.packed or body.packed:
            alignment = 1
        elif body.rules == MS_STRUCT and self._is_aligned_to_size(type_.element):
            alignment = max(alignment, type_.element.width)
        if member.aligned > alignment:
            alignment = member.aligned
        return self._pack if 0 < self._pack < alignment else alignment

    def _is_aligned_to_size(self, type_: CType) -> bool:
        """Under `ms_struct`. i386 otherwise aligns 8 bytes to 4."""
        is_plain = type_.width == 8 and not (type_.component or type_.bits)
        return is_plain and (not type_.enumeration if self._machine.is_clang else not type_.aligned)

    def _microsoft_alignment_of(self, member: Member) -> int:
        type_, element = member.type, member.type.element
        natural, required = type_.natural_alignment, member.aligned
        record = element.record
        if type_.aligned or element.aligned or (record and record.is_aligned and not element.atomic):
            required = max(required, type_.alignment)
        if record and not element.atomic:
            required = max(required, record.required_alignment)
        if member.bits is None:
            self._required = max(self._required, required)
        limit = 1 if member.packed or self._body.packed else self._pack or natural
        return max(min(natural, limit), required)

    def _system_v_bit_field(self, member: Member, bits: int) -> int:
        """It follows the one before, unless it would then span more units of alignment than its type does."""
        natural, is_packed = member.type.alignment, member.packed or self._body.packed
        if not bits:
            alignment = max(natural, member.aligned)
            if self._machine.pack and not self._machine.is_clang:
                alignment = min(alignment, self._machine.pack)
            boundary = 8 * alignment
        else:
            asked = min(member.aligned, self._pack or member.aligned)
            alignment = max(min(natural, self._pack) if self._pack else 1 if is_packed else natural, asked)
            boundary = 1 if asked < member.aligned and self._machine.is_clang else 8 * asked or 1
            start = self._end if self._machine.is_clang else round_up(self._end, boundary)
            unit = 8 * (alignment if self._machine.is_clang else natural)
            if not (is_packed or self._pack) and start % unit + bits > 8 * member.type.size:
                boundary = 8 * alignment
        if member.name or self._machine.unnamed_bits_align:
            self._alignment = max(self._alignment, alignment)
        return self._take(bits, boundary)

    def _unaligned_bit_field(self, member: Member, bits: int) -> int:
        """One that happens to fill an aligned integer counts as that integer."""
        natural, is_packed = self._machine.alignment, member.packed or self._body.packed
        fills_integer = bits in (16, 32, 64) and (self._is_union or not self._end % (8 * natural))
        asked = max(natural if not bits or (fills_integer and not is_packed) else 0, member.aligned)
        if bits and self._pack:
            asked = min(asked, self._pack)
        self._alignment = max(self._alignment, asked)
        return self._take(bits, 8 * asked or 1)

    def _microsoft_bit_field(self, member: Member, bits: int) -> int:
        """It takes a whole unit of its type, which those that follow may share."""
        unit, before = 8 * member.type.size, self._unit_bits
        boundary, alignment = self._microsoft_unit_alignments(member, bits)
        self._unit_bits = unit if bits else 0
        is_imitation = self._body.rules == MS_STRUCT
        if self._is_union and is_imitation and not self._machine.is_clang:
            self._alignment = max(self._alignment, alignment if bits else 1)
            return self._take(bits, 1)
        if self._is_union:
            return self._take(unit if bits or (before and not is_imitation) else 0, 1)
        if not bits and not before:
            return self._end
        is_shared = unit == before and 0 < bits <= self._spare_bits
        if is_imitation or not is_shared:
            self._alignment = max(self._alignment, alignment)
        if is_shared:
            self._spare_bits -= bits
            return self._end - self._spare_bits - bits
        if not bits and unit == before and is_imitation and self._machine.is_clang:
            self._end -= self._spare_bits  # it aligns the end of the last bit-field, and not of the unit
        self._spare_bits = unit - bits
        return self._take(self._unit_bits, 8 * boundary)

    def _microsoft_unit_alignments(self, member: Member, bits: int) -> tuple[int, int]:
        """That of a bit-field's unit, and what it asks of the record. The imitations differ when packed."""
        own, size = self._alignment_of(member), member.type.size
        if self._body.rules == MICROSOFT:
            return own, own
        unpacked = max(size, member.aligned, 1)
        limited = min(unpacked, self._pack or unpacked)
        if self._machine.is_clang:
            return (limited, limited) if bits else (unpacked, unpacked)
        return own, 1 if bits and (member.packed or self._body.packed) else limited


_BIT_FIELD_RULES = {
    SYSTEM_V: _Placer._system_v_bit_field,
    UNALIGNED_BITS: _Placer._unaligned_bit_field,
    MS_STRUCT: _Placer._microsoft_bit_field,
    MICROSOFT: _Placer._microsoft_bit_field,
}
