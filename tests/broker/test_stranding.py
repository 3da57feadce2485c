"""A client without bootstrap servers stands in for one that has forgotten its brokers."""

import pytest

from ofd_stream.broker import intake, keeping, role, stranding, transactions, worker
from ofd_stream.broker.clients import open_reader
from ofd_stream.broker.stranding import ClientWatch
from ofd_stream.config import Config

NOWHERE = {"bootstrap.servers": ""}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(stranding, "CHECK_SECONDS", 0)
    monkeypatch.setattr(stranding, "PATIENCE", 1)


@pytest.mark.parametrize(
    ("module", "opener"),
    [
        (intake, "open_reader"),
        (keeping, "open_reader"),
        (role, "open_member"),
        (transactions, "open_producer"),
        (worker, "open_courier"),
    ],
    ids=["source", "tallies", "group", "transactions", "courier"],
)
def test_a_worker_replaces_a_client_that_knows_no_broker(
    make_pipeline, monkeypatch, caplog, module, opener
):
    pipeline, real = make_pipeline(), getattr(module, opener)

    def stranded_once(config, *args):
        monkeypatch.setattr(module, opener, real)
        return real(config.model_copy(update={"kafka": config.kafka | NOWHERE}), *args)

    monkeypatch.setattr(module, opener, stranded_once)
    pipeline.publish([{"code": "US", "country": "USA", "number": n} for n in range(20)])
    pipeline.clean()
    assert "lost Kafka for good" in caplog.text
    source, cleaned = ([m.value() for m in pipeline.read(kind)] for kind in ("source", "cleaned"))
    assert cleaned == source


def test_a_client_is_not_blamed_while_kafka_is_away():
    config = Config.model_construct(name="x", source="t", kafka=NOWHERE)
    reader, asked = open_reader(config), []
    ClientWatch(config, lambda: asked.append(reader) or asked).check()
    assert asked == [reader]
    reader.close()
