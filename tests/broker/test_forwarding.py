"""What a consumer finds in the cleaned and dead-letter topics."""

import asyncio
import base64
import json
import os
import time

from aiokafka import AIOKafkaProducer
from aiokafka.producer import message_accumulator
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from confluent_kafka import TopicPartition
from confluent_kafka.cimpl import NewTopic

from ofd_stream.broker.clients import open_producer
from ofd_stream.broker.layout import ensure_topics
from ofd_stream.broker.reading import sample_source
from tests.broker.schemas import text_headers, validate
from tests.records.mock_registry import MockRegistry

GERMANY = b'{"code":"DE","country":"Germany"}'


def whole(message):
    return message.key(), message.value(), message.timestamp(), message.headers()


def make_source(pipeline, **settings):
    source = pipeline.config.source
    pipeline.cluster.admin.create_topics([NewTopic(source, 1, config=settings)])[source].result()
    ensure_topics(pipeline.config)


def test_all_but_the_repaired_field_is_kept(make_pipeline):
    pipeline = make_pipeline(1, create=False, window={"seconds": 1})
    make_source(pipeline, **{"message.timestamp.after.max.ms": str(2**62)})
    headers = [("trace", b"\xff\x00"), ("trace", b"again"), ("null", None), ("empty", b"")]
    typo = b'{ "n": 123456789012345678901234567890, "country": "Germani", "p": 1.10, "code": "DE" }'
    next_year = int(time.time() * 1000) + 365 * 86_400_000
    for key, value, timestamp, extra in [
        *[(None, GERMANY, 1_000, None)] * 40,
        (b"", GERMANY, next_year, headers),
        (b"\x00\xff", None, 2_000, headers),
        (b"key", typo, 3_000, headers),
        (b"bad", b"\xff not JSON", 4_000, headers),
        *[(None, GERMANY.replace(b"Germany", b"Deutschland"), 5_000, None)] * 15,
    ]:
        pipeline.producer.produce(
            pipeline.config.source, value, key, timestamp=timestamp, headers=extra
        )
    pipeline.producer.flush()
    pipeline.clean()

    source, cleaned = pipeline.read("source"), pipeline.read("cleaned")
    assert list(map(whole, cleaned[:42])) == list(map(whole, source[:42]))
    marks = [
        ("ofd-status", b"repaired"),
        ("ofd-source-offset", b"42"),
        ("ofd-original", b'{"country": "Germani"}'),
    ]
    repaired = typo.replace(b"Germani", b"Germany")
    assert whole(cleaned[42]) == (b"key", repaired, source[42].timestamp(), headers + marks)
    assert whole(cleaned[43])[:3] == whole(source[44])[:3]
    assert text_headers(cleaned[43]) == {
        "ofd-status": "pending",
        "ofd-source-offset": "44",
        "ofd-pending": '["country"]',
    }
    [letter] = pipeline.read("dead-letters")
    assert (letter.key(), letter.value()) == (b"bad", b"\xff not JSON")
    assert letter.headers()[:4] == headers
    assert text_headers(letter).items() >= {
        ("ofd-source-offset", "43"),
        ("ofd-source-timestamp", "4000"),
    }
    for kind in ("cleaned", "dead-letters", "repairs", "review", "violations", "reports"):
        validate(kind, pipeline.read(kind))

    sample = sample_source(pipeline.config, 18)
    assert (sample.rows, list(sample.columns)) == (16, ["n", "country", "p", "code"])
    assert list(sample.columns["country"].cells) == ["Germani", "Deutschland"]


def test_each_record_of_a_large_window_keeps_its_own_key_headers_and_marks(make_pipeline):
    pipeline = make_pipeline(1, window={"seconds": 30, "records": 1600})
    odd = dict.fromkeys((0, 499, 1000, 1598), b"not JSON")
    odd |= {n: GERMANY.replace(b"many", typo) for n, typo in ((501, b"mani"), (1599, b"mny"))}
    now = int(time.time() * 1000)
    for n in range(1600):
        own = {"timestamp": now + n, "headers": [("n", b"%d" % n)]}
        pipeline.producer.produce(pipeline.config.source, odd.get(n, GERMANY), b"%d" % n, **own)
    pipeline.producer.flush()
    pipeline.clean()

    cleaned, letters = pipeline.read("cleaned"), pipeline.read("dead-letters")
    assert [int(letter.key()) for letter in letters] == [0, 499, 1000, 1598]
    assert [int(m.key()) for m in cleaned] == [n for n in range(1600) if odd.get(n) != b"not JSON"]
    for message in cleaned:
        assert (message.value(), message.timestamp()[1]) == (GERMANY, now + int(message.key()))
    for message in cleaned + letters:
        headers, number = dict(message.headers()), message.key()
        assert headers["n"] == number
        assert headers.get("ofd-source-offset") == (number if int(number) in odd else None)


def test_no_size_stops_a_partition(make_pipeline):
    pipeline = make_pipeline(1, kafka={"compression.type": "lz4"})
    at_the_limit = os.urandom(1_048_400)
    near_the_limit = b'{"code":"DE","country":"Germani","pad":"%s"}' % (b"x" * 1_048_000)
    only_fits_compressed = b'{"code":"DE","country":"Germany","pad":"%s"}' % (b"x" * 3_000_000)
    pipeline.publish([*[GERMANY] * 40, near_the_limit, at_the_limit])
    pipeline.producer.produce(
        pipeline.config.source, only_fits_compressed, b"k", headers={"h": None}
    )
    pipeline.publish([GERMANY])
    pipeline.clean()

    repaired = near_the_limit.replace(b"Germani", b"Germany")
    assert [m.value() for m in pipeline.read("cleaned")] == [*[GERMANY] * 40, repaired, GERMANY]
    first, *parts = letters = pipeline.read("dead-letters")
    validate("dead-letters", letters)
    assert first.value() == at_the_limit
    assert [text_headers(part)["ofd-part"] for part in parts] == ["1/4", "2/4", "3/4", "4/4"]
    record = json.loads(b"".join(part.value() for part in parts))
    assert base64.b64decode(record["value"]) == only_fits_compressed
    assert (base64.b64decode(record["key"]), record["headers"]) == (b"k", [["h", None]])


def test_aborted_records_are_ignored_and_deleted_ones_are_reported(make_pipeline, caplog):
    pipeline = make_pipeline(1)
    source = pipeline.config.source
    producer = open_producer(pipeline.config, transactional_id=pipeline.name)
    producer.init_transactions(30)
    for value, end in (
        (GERMANY, producer.commit_transaction),
        (GERMANY.replace(b"Germany", b"Aborted"), producer.abort_transaction),
    ):
        producer.begin_transaction()
        producer.produce(source, value)
        producer.flush()
        end()
    pipeline.clean()
    assert pipeline.class_counts() == {("DE", "country", "Germany"): 1}

    pipeline.publish([GERMANY] * 10)  # offsets 4 to 13, after two records and two markers
    for answer in pipeline.cluster.admin.delete_records([TopicPartition(source, 0, 11)]).values():
        answer.result()
    pipeline.clean()
    assert [message.value() for message in pipeline.read("cleaned")] == [GERMANY] * 4
    [notice] = pipeline.read("dead-letters")
    validate("dead-letters", [notice])
    assert text_headers(notice).items() >= {
        ("ofd-code", "lost"),
        ("ofd-source-offset", "4"),
        ("ofd-source-end-offset", "11"),
    }
    assert "offsets 4 to 10 of partition 0" in caplog.text


def test_a_header_name_that_is_not_utf8_stops_nothing(make_pipeline, kafka, monkeypatch):
    """The client raises SystemError on reading such headers, which used to end the worker."""

    class Latin1(_DefaultRecordBatchBuilderPy):
        def build(self):
            self._buffer[:] = self._buffer.replace(b"cafe", b"caf\xe9")
            return super().build()

    async def send():
        async with AIOKafkaProducer(bootstrap_servers=kafka.bootstrap) as producer:
            for name in ("tea", "cafe", "juice"):
                await producer.send_and_wait(pipeline.config.source, GERMANY, headers=[(name, b"")])

    pipeline = make_pipeline(1)
    monkeypatch.setattr(message_accumulator, "DefaultRecordBatchBuilder", Latin1)
    asyncio.run(send())
    pipeline.clean()
    assert [message.headers()[0][0] for message in pipeline.read("cleaned")] == ["tea", "juice"]
    [letter] = pipeline.read("dead-letters")
    assert (letter.value(), text_headers(letter)["ofd-code"]) == (GERMANY, "header-name")


def test_a_record_with_no_key_is_a_dead_letter_if_cleaned_is_compacted(make_pipeline):
    pipeline = make_pipeline(1, create=False, window={"seconds": 1})
    cleaned = pipeline.config.topic("cleaned")
    compacted = NewTopic(cleaned, 1, config={"cleanup.policy": "compact"})
    pipeline.cluster.admin.create_topics([compacted])[cleaned].result()
    ensure_topics(pipeline.config)
    keys, typo = [b"%d" % n for n in range(40)], GERMANY.replace(b"Germany", b"Germani")
    for key, value in [*((key, GERMANY) for key in keys), (None, typo), (b"", GERMANY)]:
        pipeline.producer.produce(pipeline.config.source, value, key)
    pipeline.producer.flush()
    pipeline.clean()

    assert [message.key() for message in pipeline.read("cleaned")] == [*keys, b""]
    [letter] = letters = pipeline.read("dead-letters")
    validate("dead-letters", letters)
    assert (letter.value(), text_headers(letter)["ofd-code"]) == (typo, "no-key")
    assert not pipeline.read("repairs")


def test_repairs_that_the_schema_forbids_together_make_a_dead_letter(make_pipeline, request):
    registry = MockRegistry()
    request.addfinalizer(registry.stop)
    both = {"country": {"const": "Germany"}, "city": {"const": "Berlin"}}
    forbidden = {"properties": both, "required": ["country", "city", "abroad"]}
    header = registry.add({"type": "object", "not": forbidden}, "JSON")
    good = header + b'{"code":"DE","country":"Germany","city":"Berlin"}'
    bad = header + b'{"code":"DE","country":"Germani","city":"Berlim","abroad":true}'
    pipeline = make_pipeline(
        1,
        rules=["code -> country", "code -> city"],
        records={"registry": {"url": registry.url}},
    )
    pipeline.publish([*[good] * 60, bad, good])
    pipeline.clean()

    assert [message.value() for message in pipeline.read("cleaned")] == [good] * 61
    [letter] = letters = pipeline.read("dead-letters")
    validate("dead-letters", letters)
    assert (letter.value(), text_headers(letter)["ofd-code"]) == (bad, "unwritable")
    assert "ofd-status" not in text_headers(letter)
    assert not pipeline.read("repairs")
