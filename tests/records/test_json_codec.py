import json
import random

import pytest

from ofd_stream.limits import MAX_NESTING, MAX_RECORD_BYTES, MAX_VALUE_LENGTH
from ofd_stream.records.batch import Unwritable
from ofd_stream.records.codecs import open_codec
from ofd_stream.records.json_codec import JsonCodec
from ofd_stream.records.objects import to_batch
from ofd_stream.records.settings import RecordSettings
from ofd_stream.values import OPAQUE, from_literal, from_python
from tests.records import random_json as gen


@pytest.fixture
def codec():
    return open_codec(RecordSettings())


def cell(codec, payload, field="a"):
    return codec.decode([payload], [field]).columns[field][0]


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        (b'{"a": "NA"}', "NA"),
        (b'{"a": 1.10}', from_literal("1.10")),
        (b'{"a": -0}', from_literal("-0")),
        (b'{"a": 123456789012345678901234567890}', from_literal("123456789012345678901234567890")),
        (b'{"a": %b}' % (b"9" * 5000), from_literal("9" * 5000)),
        (b'{"a": true}', from_python(True)),
        (b'{"a": "\\u00001"}', from_python("\x001")),
        (b'{"a": null}', None),
        (b"{}", None),
        (b'{"a": [1]}', OPAQUE),
        (b'{"a": "x", "a": "y"}', "y"),
        (b'\xef\xbb\xbf{"a": "x"}', "x"),
        (b'{"b": NaN, "c": "\\ud800", "d": "\xff", "a": "x"}', "x"),
        (b"null", OPAQUE),
        (None, OPAQUE),
    ],
    ids=lambda case: repr(case)[:30],
)
def test_values_are_read_exactly(codec, payload, expected):
    batch = codec.decode([b'{"a": "first"}', payload], ["a"])
    assert (batch.columns, batch.unreadable) == ({"a": ["first", expected]}, {})


@pytest.mark.parametrize(
    ("payload", "code"),
    [
        (b"", "invalid-json"),
        (b'{"a": "x"', "invalid-json"),
        (b'{"a": "x"}{"a": "y"}', "invalid-json"),
        (b'["a"]', "not-an-object"),
        (b'{"a": "\\ud800"}', "encoding"),
        (b'{"a": "\xe9"}', "encoding"),
        (b'{"a": "%b"}' % (b"x" * (MAX_VALUE_LENGTH + 1)), "value-too-long"),
        (b'{"b": %b}' % (b"[" * MAX_NESTING + b"]" * MAX_NESTING), "too-deep"),
        (b'{"b": ' + b"[" * 1_000_000, "too-deep"),
        (b'{"b": "%b"}' % (b"x" * MAX_RECORD_BYTES), "oversized"),
    ],
    ids=lambda case: repr(case[:20]),
)
def test_an_unreadable_record_keeps_its_row_and_bytes(codec, payload, code):
    batch = codec.decode([b'{"a": "x"}'] * 300 + [payload, b'{"a": "y"}'], ["a"])
    assert batch.columns["a"][299:] == ["x", OPAQUE, "y"]
    assert {row: (u.code, u.original) for row, u in batch.unreadable.items()} == {
        300: (code, payload)
    }


def test_records_just_within_the_limits_are_read(codec):
    deep = b"[" * (MAX_NESTING - 1) + b"]" * (MAX_NESTING - 1)
    payload = b'{"b": %b, "c": "%b", "a": "%b"}' % (deep, b"[" * 10**6, b"x" * MAX_VALUE_LENGTH)
    assert cell(codec, payload) == "x" * MAX_VALUE_LENGTH


def test_a_key_with_a_dot_comes_before_a_nested_one(codec):
    payloads = [
        b'{"a": {"b": "n"}}',
        b'{"a.b": "l", "a": {"b": "n"}}',
        b'{"a": null}',
        b'{"a": []}',
    ]
    assert codec.decode(payloads, ["a.b"]).columns["a.b"] == ["n", "l", None, OPAQUE]
    assert codec.patch(payloads[1], {"a.b": "z"}) == b'{"a.b": "z", "a": {"b": "n"}}'


@pytest.mark.parametrize("seed", range(4))
def test_the_fast_path_agrees_with_the_exact_one_on_any_bytes(seed):
    rng = random.Random(seed)
    for _ in range(60):
        codec, fields = JsonCodec(), rng.sample(gen.FIELDS, rng.randint(1, 3))
        share_wrapped = rng.choice([0, 0.1, 0.9])
        payloads = []
        for _ in range(rng.choice([1, 3, 150])):
            text = gen.object_text(rng)
            if rng.random() < share_wrapped:
                text = f'{{"schema": {{"type": "struct"}}, "payload": {text}}}'
            payloads.append(gen.encode(text))
            if rng.random() < 0.15:
                payloads[-1] = gen.mutate(rng, payloads[-1])
        expected = to_batch([codec.read_exactly(p, fields) for p in payloads], fields)
        assert codec.decode(payloads, fields) == expected
        for row, payload in enumerate(payloads):
            flat = codec.flatten(payload)
            assert flat == codec.flatten_exactly(payload)
            assert OPAQUE not in flat.values()
            if expected.columns[fields[0]][row] != OPAQUE and codec.can_write(
                payload, fields[0], "z"
            ):
                assert cell(codec, codec.patch(payload, {fields[0]: "z"}), fields[0]) == "z"


@pytest.mark.parametrize("seed", range(4))
def test_a_repair_changes_only_the_bytes_of_its_value(codec, seed):
    rng = random.Random(seed)
    for _ in range(1000):
        path = rng.choice([["a"], ["é"], ['q"'], ["after", "c"], ["b", "a", "c"]])
        template = "@@"
        for key in reversed(path):
            # An earlier duplicate of the key is a decoy: the last one counts.
            before = rng.choices(["a", "b", "c", "é", "after", "x"], k=rng.randrange(4))
            after = [k for k in rng.choices(["a", "b", "c", "é", "x"], k=3) if k != key]
            members = [gen.member_text(rng, k, gen.value_text(rng, 1)) for k in before + after]
            members.insert(len(before), gen.member_text(rng, key, template))
            template = "{" + ",".join(members) + "}"
        new = rng.choice(["Côte d’Ivoire", 'a"\\\n', from_literal("1.10"), from_python(False)])
        literal = new[1:] if new[0] == "\0" else json.dumps(new, ensure_ascii=False)
        payload = gen.encode(template.replace("@@", rng.choice(gen.SCALARS)))
        patched = codec.patch(payload, {".".join(path): new})
        assert patched == gen.encode(template.replace("@@", literal))


@pytest.mark.parametrize(
    ("payload", "field", "expected"),
    [
        (b"{}", "a", b'{"a":"z"}'),
        (b'{"b": 1.10 }\n', "a", b'{"b": 1.10, "a": "z" }\n'),
        (b'{"b":{"a":1}}', "a", b'{"b":{"a":1},"a":"z"}'),
        (b'{"b":{"c":1},"a":2}', "b.a", b'{"b":{"c":1,"a":"z"},"a":2}'),
        (b'\xef\xbb\xbf{"a":null}', "a", b'\xef\xbb\xbf{"a":"z"}'),
    ],
)
def test_filling_adds_an_absent_key(codec, payload, field, expected):
    assert codec.patch(payload, {field: "z"}) == expected


@pytest.mark.parametrize("payload", [b"{}", b'{"a":null}', b'{"a":[]}', b'{"a":{"b":{}}}', b"["])
def test_no_object_is_invented_or_overwritten(codec, payload):
    assert not codec.can_write(payload, "a.b", "z")
    with pytest.raises(Unwritable):
        codec.patch(payload, {"a.b": "z"})


def change_event(op, before, after, wrapped):
    event = {"before": before, "after": after, "source": {"table": "t"}, "op": op, "ts_ms": 1}
    return json.dumps(
        {"schema": {"type": "struct"}, "payload": event} if wrapped else event
    ).encode()


@pytest.mark.parametrize("wrapped", [False, True])
def test_debezium_events(codec, wrapped):
    row = {"id": 1, "country": "USA"}
    payloads = [
        change_event("u", row, row, wrapped),
        change_event("d", row, None, wrapped),
        None,
        change_event("t", None, None, wrapped),
        change_event("u", None, {"id": 1, "country": "__debezium_unavailable_value"}, wrapped),
    ]
    one = from_python(1)
    batch = codec.decode(payloads, ["after.id", "after.country"])
    assert batch.columns == {
        "after.id": [one, OPAQUE, OPAQUE, OPAQUE, one],
        "after.country": ["USA", OPAQUE, OPAQUE, OPAQUE, OPAQUE],
    }
    assert not batch.unreadable
    repaired = change_event("u", row, {"id": 1, "country": "US"}, wrapped)
    assert codec.patch(payloads[0], {"after.country": "US"}) == repaired
    assert codec.flatten(payloads[0])["after.country"] == "USA"
    assert codec.flatten(payloads[1]) == {}
    assert "after.country" not in codec.flatten(payloads[4])


def test_a_rule_may_spell_out_the_wrappers_payload(codec):
    payload = change_event("c", None, {"country": "USA"}, wrapped=True)
    assert cell(codec, payload, "payload.after.country") == "USA"
    assert codec.patch(payload, {"payload.after.country": "US"}) == payload.replace(b"USA", b"US")


def test_plain_records_are_not_mistaken_for_envelopes(codec):
    assert cell(codec, b'{"op": "d", "a": "x"}') == "x"
    assert cell(codec, b'{"schema": "v1", "payload": {"a": "y"}, "a": "x"}') == "x"
    assert cell(codec, b'{"a": "x", "__deleted": "true"}') == OPAQUE


def test_envelope_settings():
    delete = change_event("d", {"a": "x"}, None, wrapped=False)
    assert cell(open_codec(RecordSettings(envelope="none")), delete, "before.a") == "x"
    custom = open_codec(RecordSettings(unavailable_value="n/é"))
    assert cell(custom, b'{"a": "n\\/\\u00e9"}') == OPAQUE


def test_an_empty_value_is_null(codec):
    assert codec.patch(b'{"a": 7}', {"a": ""}) == b'{"a": null}'
