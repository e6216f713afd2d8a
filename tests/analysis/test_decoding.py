"""However much of a unit is left encoded, it reads the same."""

import msgspec
import pytest
from projects import FILES, opened, write

from pointsto_extractor.facts import Routine, Unit
from pointsto_server.analysis.upkeep.decoding import decode_symbols, decode_unit
from pointsto_server.linking.symbols import Module


@pytest.fixture
def encoded_units(tmp_path):
    modules = opened(write(tmp_path.resolve(), FILES)).indexer.modules
    return [msgspec.msgpack.encode(each.unit) for each in modules.values()]


def test_every_fact_is_there_when_it_is_read(encoded_units):
    for encoded in encoded_units:
        lazy, whole = decode_unit(encoded), msgspec.msgpack.decode(encoded, type=Unit)
        assert msgspec.msgpack.encode(lazy) == encoded
        for one, other in zip(lazy.routines, whole.routines, strict=True):
            copy = msgspec.structs.replace(one)
            for name in Routine.__struct_fields__:
                assert getattr(one, name) == getattr(copy, name) == getattr(other, name)
            assert one.flow is one.flow
        assert msgspec.msgpack.encode(lazy) == encoded


def test_the_symbols_need_no_more_than_is_decoded_for_them(encoded_units):
    for encoded in encoded_units:
        quick, whole = Module(decode_symbols(encoded)), Module(decode_unit(encoded))
        for name in ("exports", "references", "uses", "weak", "needs"):
            assert getattr(quick, name) == getattr(whole, name)


def test_units_share_their_headers_and_shapes(tmp_path):
    folder = write(tmp_path.resolve(), FILES)
    encoded = [msgspec.msgpack.encode(each.unit) for each in opened(folder).indexer.modules.values()]
    one, other = map(decode_unit, encoded)
    assert [msgspec.msgpack.encode(each) for each in (one, other)] == encoded
    for part in ("files", "shapes"):
        mine, theirs = getattr(one, part), getattr(other, part)
        assert len(set(map(id, mine)) & set(map(id, theirs))) == len(set(mine) & set(theirs)) > 0
