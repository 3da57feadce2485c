"""The compiled scanner against the exact reader."""

import random

import pytest

from ofd_stream.coded import CodedColumn
from ofd_stream.limits import MAX_VALUE_LENGTH
from ofd_stream.records import json_scanning
from ofd_stream.records.envelopes import Envelopes
from ofd_stream.records.json_scanning import LEAST_BATCH, ScanningJsonCodec
from ofd_stream.records.objects import to_batch
from tests.records.random_json import SCALARS, encode, mutate, object_text, space

FIELDS = ["a", "c", "é", "k y", "b.c", "payload.a"]
PLAIN = b'{"a":"x","c":1}'
KEYS = [*FIELDS * 4, "b", "", "op", "before", "__deleted", "schema", "payload"]
NEAR_MISSES = ["01", "1.", ".5", "-", "+1", "1e", "1e+", "1.e3", "nul", "truee", "NaN", "", "1 2"]
TOKENS = [*[s for s in SCALARS if "\\" not in s] * 4, '"null"', '"true"', '"c"', '"op"', "-1.5e-3"]


def flat_record(rng):
    members = (
        f'{space(rng)}"{key}"{space(rng)}:{space(rng)}'
        f"{rng.choice(NEAR_MISSES + SCALARS if rng.random() < 0.05 else TOKENS)}{space(rng)}"
        for key in rng.choices(KEYS, k=rng.randrange(6))
    )
    return encode(f"{space(rng)}{{{','.join(members)}}}{space(rng)}")


def is_text(payload):
    return payload.decode(errors="ignore").encode() == payload


def loaded(enabled=True):
    return ScanningJsonCodec(Envelopes(enabled))


def read_both_ways(codec, payloads, fields):
    """Check the codec against the exact reader, and tell whether it used the scanner."""
    batch = codec.decode(payloads, fields)
    exact = to_batch((codec.read_exactly(payload, fields) for payload in payloads), fields)
    assert {name: list(column) for name, column in batch.columns.items()} == exact.columns
    assert batch.unreadable == exact.unreadable
    coded = {name: c for name, c in batch.columns.items() if isinstance(c, CodedColumn)}
    for name, column in coded.items():
        assert column.cells == list(dict.fromkeys(exact.columns[name]))
        assert [column[0], *column[1:3]] == exact.columns[name][:3]
    return bool(coded)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("envelopes", [True, False])
def test_the_scanner_reads_what_the_exact_reader_does(seed, envelopes):
    rng = random.Random(seed)
    payloads = [flat_record(rng) for _ in range(1500)] + [PLAIN] * 2000
    payloads += filter(is_text, (mutate(rng, flat_record(rng)) for _ in range(1200)))
    payloads += filter(is_text, (encode(object_text(rng)) for _ in range(200)))
    rng.shuffle(payloads)
    assert read_both_ways(loaded(envelopes), payloads, rng.sample(FIELDS, rng.randint(1, 6)))


@pytest.mark.parametrize(
    "odd",
    [
        *(None, b"", b"{}", b"null", PLAIN + b"\0", PLAIN * 2, b"\xef\xbb\xbf" + PLAIN),
        *(b'{"a":1,}', b'{"a":"x', b'{"a":1,"a":null}', b'{"schema":null,"payload":null}'),
        *(b'{"a":"\xff"}', b'{"a":"\xed\xa0\x80"}', b'{"a":1,"b":"\xff"}', b'{"\xff":1,"a":2}'),
        pytest.param(b'{"a":"%b"}' % (b"x" * (MAX_VALUE_LENGTH + 1)), id="long"),
    ],
)
def test_one_odd_record_among_plain_ones(odd):
    read_both_ways(loaded(), [odd, *[PLAIN] * LEAST_BATCH, odd], ["a", "c"])


@pytest.mark.parametrize("field", ["op", "c.d", 'q"', "\\", 'a":0,"b', "\n"])
def test_a_name_that_the_scanner_cannot_seek_is_read_the_plain_way(field):
    assert not read_both_ways(loaded(), [PLAIN] * LEAST_BATCH, ["c", field])


def test_values_keep_their_numbers_as_the_table_grows():
    payloads = [b'{"a":%d}' % (n % 9000) for n in range(20_000)]
    assert read_both_ways(loaded(), payloads, ["a"])
    assert json_scanning.scan_records(payloads, ["a"], [])[2] == []


def test_records_that_find_the_table_full_are_read_the_plain_way():
    crowd = b'{%b,"a":1}' % b",".join(b'"k%d":0' % n for n in range(10_000))
    payloads = [PLAIN] * 900 + [crowd, *(b'{"a":%d}' % n for n in range(2, 400))]
    assert read_both_ways(loaded(), payloads, ["a"])
    assert 900 in json_scanning.scan_records(payloads, ["a"], [])[2]


def test_every_byte_at_every_place_in_a_word():
    texts = [b"x" * before + bytes([byte]) + b"yz" for before in range(18) for byte in range(128)]
    texts += [("x" * before + char).encode() for before in range(18) for char in "¢ܐ€\U0001f600"]
    assert read_both_ways(loaded(), [b'{"a":"%b"}' % text for text in texts], ["a"])
