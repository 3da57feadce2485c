import random
from contextlib import closing

import pytest

from ofd_stream.engine.store import ClassStore, StoreError
from ofd_stream.errors import InputError
from tests.engine.driver import MemoryStore


def test_the_store_acts_as_a_dict_and_keeps_its_offset(tmp_path):
    rng, twin = random.Random(1), MemoryStore()
    keys = [b"c%d" % number for number in range(50)]
    with closing(ClassStore(tmp_path)) as store:
        assert store.offset == 0
        for offset in range(20):
            entries = [(key, rng.choice([None, rng.randbytes(4)])) for key in rng.sample(keys, 9)]
            store.write(entries, offset)
            twin.write(entries)
    with closing(ClassStore(tmp_path)) as store:
        assert store.offset == 19
        assert store.get_many(keys) == twin.get_many(keys)
        assert list(store.scan(page=3)) == list(twin.scan()) != []
        assert list(store.scan(b"c3")) == list(twin.scan(b"c3"))


def test_a_store_of_a_later_format_is_refused(tmp_path):
    with closing(ClassStore(tmp_path)) as store:
        store.write([(b"\x00format", b"2")])
    with pytest.raises(InputError, match="format 2"):
        ClassStore(tmp_path)


def test_a_damaged_store_is_named(tmp_path):
    ClassStore(tmp_path).close()
    (tmp_path / "CURRENT").write_text("nonsense")
    with pytest.raises(StoreError, match=tmp_path.name):
        ClassStore(tmp_path)
