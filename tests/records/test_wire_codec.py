import base64
import datetime
import io
import json
import random
import ssl
import subprocess
from contextlib import ExitStack
from decimal import Decimal

import fastavro
import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext
from pydantic import ValidationError

from ofd_stream.errors import InputError
from ofd_stream.records.batch import RegistryUnavailable
from ofd_stream.records.codecs import open_codec
from ofd_stream.records.envelopes import Envelopes
from ofd_stream.records.registry import Registry
from ofd_stream.records.settings import RecordSettings, RegistrySettings
from ofd_stream.records.wire_codec import WireCodec
from ofd_stream.values import OPAQUE, from_literal, from_python
from tests.records.mock_registry import MockRegistry
from tests.records.random_json import mutate


def record_of(name, **fields):
    fields = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "namespace": "shop", "fields": fields}


MONEY = {"logicalType": "decimal", "precision": 6, "scale": 2}
ORDER = record_of(
    "Order",
    tags={"type": "array", "items": ["null", "string", "double"]},
    country=["null", "string"],
    size={"type": "enum", "name": "Size", "symbols": ["S", "M"]},
    count="int",
    mixed=["null", "string", "long", "boolean"],
    weight="float",
    price={"type": "bytes", **MONEY},
    tax={"type": "fixed", "name": "Tax", "size": 4, **MONEY},
    day={"type": "int", "logicalType": "date"},
    at={"type": "long", "logicalType": "timestamp-millis"},
    extra={"type": "map", "values": "string"},
    address=["null", record_of("Address", city="string", size="Size")],
    blob="bytes",
)
NOON = datetime.datetime(2024, 2, 29, 12, tzinfo=datetime.UTC)
SAMPLE = {
    "tags": ["a", None, 1.5],
    "country": "USA",
    "size": "S",
    "count": -300,
    "mixed": 2**62,
    "weight": 0.1,
    "price": Decimal("-1.10"),
    "tax": Decimal("0.07"),
    "day": NOON.date(),
    "at": NOON,
    "extra": {"k": "v", "l": "w"},
    "address": {"city": "Zürich", "size": "M"},
    "blob": b"\xff",
}
SIMPLE = record_of("Simple", a="string")


def avro(schema, record):
    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema, record)
    return body.getvalue()


@pytest.fixture
def registry():
    registry = MockRegistry()
    yield registry
    registry.stop()


def connect(registry, **settings):
    return open_codec(RecordSettings(registry={"url": registry.url, **settings}))


@pytest.fixture
def codec(registry):
    return connect(registry)


def test_avro_types_become_cells(registry, codec):
    payload = registry.add(ORDER) + avro(ORDER, SAMPLE)
    expected = {
        "country": "USA",
        "size": "S",
        "count": from_python(-300),
        "mixed": from_python(2**62),
        "weight": from_literal("0.1"),
        "price": from_literal("-1.10"),
        "tax": from_literal("0.07"),
        "day": "2024-02-29",
        "at": "2024-02-29T12:00:00.000Z",
        "extra.k": "v",
        "extra.l": "w",
        "address.city": "Zürich",
        "address.size": "M",
    }
    assert codec.flatten(payload) == expected
    expected |= {"tags": OPAQUE, "blob": OPAQUE, "absent": None}
    assert codec.decode([payload], list(expected)).columns == {k: [v] for k, v in expected.items()}


def test_avro_repairs_equal_what_fastavro_writes(registry, codec):
    header = registry.add(ORDER)
    repairs = [
        ("country", "Côte d’Ivoire" * 9, {"country": "Côte d’Ivoire" * 9}),
        ("country", from_python(7), {"country": "7"}),
        ("country", "", {"country": None}),
        ("address.city", "", {"address": {"city": "", "size": "M"}}),
        ("size", "M", {"size": "M"}),
        ("count", from_python(2**31 - 1), {"count": 2**31 - 1}),
        ("mixed", "7", {"mixed": "7"}),
        ("mixed", from_python(True), {"mixed": True}),
        ("weight", from_python(2.3), {"weight": 2.3}),
        ("price", from_literal("9999.9"), {"price": Decimal("9999.90")}),
        ("tax", from_literal("-3"), {"tax": Decimal("-3.00")}),
        ("day", "1969-12-31", {"day": datetime.date(1969, 12, 31)}),
        ("at", "2024-02-29T13:00:00.000Z", {"at": NOON.replace(hour=13)}),
        ("extra.l", "z", {"extra": {"k": "v", "l": "z"}}),
        ("address.city", "Bern", {"address": {"city": "Bern", "size": "M"}}),
    ]
    rng = random.Random(0)
    for _ in range(100):
        record = SAMPLE | {"country": rng.choice([None, "x"]), "tags": ["t"] * rng.randrange(99)}
        payload = header + avro(ORDER, record)
        for field, value, native in rng.sample(repairs, 4):
            payload, record = codec.patch(payload, {field: value}), record | native
            assert payload == header + avro(ORDER, record)
    with SchemaRegistryClient({"url": registry.url}) as client:
        read = AvroDeserializer(client, conf={"subject.name.strategy.type": "TOPIC"})
        consumed = read(payload, SerializationContext("orders", MessageField.VALUE))
    assert consumed["address"] == record["address"]


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("size", "XL"),
        ("count", from_python(2**31)),
        ("count", from_literal("1.5")),
        ("count", from_literal("1e999999999")),
        ("count", "01907"),
        ("count", "NaN"),
        ("weight", from_literal("0.123456789123")),
        ("price", from_literal("1.001")),
        ("price", from_literal("10000")),
        ("day", "yesterday"),
        ("blob", "x"),
        ("tags", "x"),
        ("absent", "x"),
        ("extra.absent", "x"),
    ],
)
def test_a_repair_that_the_avro_schema_cannot_hold_is_refused(registry, codec, field, value):
    assert not codec.can_write(registry.add(ORDER) + avro(ORDER, SAMPLE), field, value)


def test_untouched_union_branches_keep_their_bytes(registry, codec):
    """Decoding and encoding again would move the 1 from the long branch to the int branch."""
    header = registry.add(record_of("R", n=["int", "long"], a="string"))
    assert codec.patch(header + b"\x02\x02\x02x", {"a": "yz"}) == header + b"\x02\x02\x04yz"


def test_schemas_mix_in_one_batch_and_are_fetched_once(registry, codec):
    newer = record_of("Simple", b="long", a="string")
    payloads = [
        registry.add(SIMPLE) + avro(SIMPLE, {"a": "1"}),
        None,
        registry.add(newer) + avro(newer, {"a": "2", "b": 0}),
        registry.add({"type": "object"}, "JSON") + b'{"a": "3"}',
        b'{"a": "4"}',
        b"\0\0\0\0\x63\x02x",
        registry.add("syntax", "PROTOBUF") + b"\0",
        registry.add({"type": "nonsense"}) + b"\0",
        b"\0\0\0\0\x01\x08x",
    ]
    batch = codec.decode(payloads * 2, ["a"])
    assert batch.columns["a"] == ["1", OPAQUE, "2", "3", "4", *[OPAQUE] * 4] * 2
    codes = ["unknown-schema", "unsupported-schema", "unsupported-schema", "invalid-avro"]
    found = [(batch.unreadable[row].code, batch.unreadable[row].original) for row in range(5, 9)]
    assert found == list(zip(codes, payloads[5:], strict=True))
    assert codec.decode(payloads * 2, ["a"]) == batch
    assert registry.requests == 6


def test_debezium_in_avro_with_references(registry, codec):
    row = record_of("Row", country="shop.Code")
    code = {"type": "enum", "name": "shop.Code", "symbols": ["US", "CA"]}
    registry.add(code, subject="shop.Code")
    registry.add(row, subject="shop.Row", references=["shop.Code"])
    envelope = record_of("Envelope", before=["null", "Row"], after=["null", "Row"], op="string")
    header = registry.add(envelope, references=["shop.Row"])
    update, delete = header + b"\x02\x00\x02\x00\x02u", header + b"\x02\x00\x00\x02d"
    assert codec.decode([update, delete], ["after.country"]).columns["after.country"] == [
        "US",
        OPAQUE,
    ]
    assert codec.patch(update, {"after.country": "CA"}) == header + b"\x02\x00\x02\x02\x02u"


def test_a_repair_may_not_break_the_json_schema(registry, codec):
    registry.add({"enum": ["US", "CA"]}, "JSON", subject="code.json")
    properties = {"a": {"$ref": "code.json"}, "n": {"type": "integer"}}
    schema = {"properties": properties, "additionalProperties": False}
    header = registry.add(schema, "JSON", references=["code.json"])
    payload = header + b'{"a": "XX", "n": 1.10}'
    assert codec.patch(payload, {"a": "US"}) == header + b'{"a": "US", "n": 1.10}'
    assert not codec.can_write(header + b'{"a": "CA"}', "a", "USA")
    assert not codec.can_write(payload, "other", "x")


def test_a_remote_ref_is_never_fetched(registry, codec):
    header = registry.add({"properties": {"a": {"$ref": f"{registry.url}/x"}}}, "JSON")
    assert not codec.can_write(header + b'{"a": "x"}', "a", "y")
    assert registry.requests == 1


@pytest.mark.parametrize(
    "failure",
    [
        (503, b""),
        (429, b"{}"),
        (404, b"<html>"),
        (404, b'{"error_code": 404}'),
        (200, b"<html>"),
        (200, b"{}"),
    ],
)
def test_an_outage_is_raised_and_the_same_call_then_succeeds(registry, codec, failure):
    payloads = [registry.add(SIMPLE) + b"\x02x"]
    registry.failure = failure
    with pytest.raises(RegistryUnavailable, match=registry.url):
        codec.decode(payloads, ["a"])
    registry.failure = None
    assert codec.decode(payloads, ["a"]).columns == {"a": ["x"]}


def test_known_schemas_outlast_the_registry(registry, codec):
    known, other = registry.add(SIMPLE) + b"\x02x", registry.add(SIMPLE) + b"\x02x"
    codec.decode([known], ["a"])
    registry.stop()
    assert codec.patch(known, {"a": "y"}) == known[:-1] + b"y"
    with pytest.raises(RegistryUnavailable):
        codec.decode([other], ["a"])


def test_an_unknown_id_is_asked_for_again_later(registry):
    now = [1.0]
    codec = WireCodec(Registry(RegistrySettings(url=registry.url)), Envelopes(), lambda: now[0])
    assert codec.decode([b"\0\0\0\0\x01\x02x"], ["a"]).unreadable
    payload = registry.add(SIMPLE) + b"\x02x"
    now[0] += 11
    assert codec.decode([payload], ["a"]).columns == {"a": ["x"]}


@pytest.mark.parametrize(
    ("login", "authorization"),
    [
        ({"username": "u", "password": "hush"}, "Basic " + base64.b64encode(b"u:hush").decode()),
        ({"token": "hush"}, "Bearer hush"),
    ],
)
def test_credentials_are_sent_and_never_shown(registry, login, authorization):
    payloads = [registry.add(SIMPLE) + b"\x02x"]
    codec = connect(registry, **login)
    with pytest.raises(RegistryUnavailable, match="credentials") as refusal:
        codec.decode(payloads, ["a"])
    assert authorization not in str(refusal.value)
    assert "hush" not in repr(RegistrySettings(url=registry.url, **login))
    registry.authorization = authorization
    assert codec.decode(payloads, ["a"]).columns == {"a": ["x"]}


def test_tls_with_a_private_authority_and_a_client_certificate(tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=registry"
    options = "-addext subjectAltName=IP:127.0.0.1 -passout pass:hush"
    command = [*request.split(), *options.split(), "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificate)
    tls.load_cert_chain(certificate, key, "hush")
    tls.verify_mode = ssl.CERT_REQUIRED
    with ExitStack() as stack:
        registry = MockRegistry(tls)
        stack.callback(registry.stop)
        payloads = [registry.add(SIMPLE) + b"\x02x"]
        with pytest.raises(RegistryUnavailable, match="ca_file"):
            connect(registry).decode(payloads, ["a"])
        files = {"ca_file": certificate, "certificate_file": certificate, "key_file": key}
        codec = connect(registry, **files, key_password="hush")
        assert codec.decode(payloads, ["a"]).columns == {"a": ["x"]}
        with pytest.raises(InputError, match="TLS files"):
            connect(registry, **files, key_password="wrong")


def test_credentials_in_the_url_are_refused_without_being_shown():
    with pytest.raises(ValidationError, match="no credentials") as refusal:
        RecordSettings(registry={"url": "http://u:hush@127.0.0.1"})
    assert "hush" not in str(refusal.value)


def test_any_avro_bytes_give_a_result(registry, codec):
    header, rng = registry.add(ORDER), random.Random(1)
    payloads = [header + mutate(rng, avro(ORDER, SAMPLE)) for _ in range(3000)]
    batch = codec.decode(payloads, ["country", "price", "at", "address.city"])
    assert 0 < len(batch.unreadable) < len(payloads)
    for payload in payloads:
        json.dumps(codec.flatten(payload), ensure_ascii=False).encode()
        codec.can_write(payload, "address.city", "x")


def test_a_few_avro_bytes_cannot_claim_endless_items_or_depth(registry, codec):
    many = b"\xfe" + b"\xff" * 7 + b"\x7f"
    nulls = registry.add(record_of("N", n={"type": "array", "items": "null"}, a="string"))
    fixed = {"type": "fixed", "name": "F", "size": 1}
    bytes_ = registry.add(record_of("B", n={"type": "array", "items": fixed}))
    chain = registry.add(record_of("Link", next=["null", "Link"]))
    payloads = [nulls + many + b"\0\x02x", bytes_ + many, chain + b"\x02" * 10**5 + b"\0"]
    batch = codec.decode(payloads, ["a"])
    assert batch.columns["a"][0] == "x"
    assert [why.code for why in batch.unreadable.values()] == ["invalid-avro", "too-deep"]
