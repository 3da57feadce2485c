"""The stream: synonyms, errors, missing values, tombstones and undecodable records."""

import json
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import Producer

from benchmarks.chaos.witness import QUIET

PARTITIONS = 6
RULES = [(("code",), "country"), (("code",), "currency"), (("code", "zip"), "city")]
_CODES = 60
_UNDECODABLE = (b'{"code": "C1", "coun', b"\xff\xfe\x00 not text", b"[1, 2]")
_TICK = 0.05


def _synonyms(code: int) -> list[str]:
    return [f"Country {code}", f"Republic of {code}", f"État {code}"]


def ontology_csv() -> str:
    rows = (f"S{code},{name}\n" for code in range(_CODES) for name in _synonyms(code))
    return "sense,value\n" + "".join(rows)


def _value(rng: random.Random, number: int) -> bytes | None:
    if (kind := rng.random()) < 0.03:
        return None if kind < 0.02 else rng.choice(_UNDECODABLE)
    code = int(_CODES * rng.random() ** 2)
    zone = rng.randrange(3 + number // 5000)  # new classes keep arriving
    record = {
        "n": number,
        "code": f"C{code}",
        "zip": f"Z{zone}",
        "country": rng.choice(_synonyms(code)),
        "currency": f"Currency {code % 7}",
        "city": f"City {code}-{zone}",
    }
    for field in ("country", "currency", "city"):
        if rng.random() < 0.015:
            typo = record[field] + rng.choice("abcdefghijklmnopqrstuvwxyz")
            record[field] = rng.choice([typo, typo, None, f"Country {rng.randrange(_CODES)}"])
    if code == 1 and rng.random() < 0.3:
        record["country"] = "A name that the ontology lacks"
    return json.dumps(record, ensure_ascii=False).encode()


class Load:
    """Sends `rate` records a second from a thread, between `start` and `stop`."""

    def __init__(self, bootstrap: str, topic: str, seed: int, rate: int) -> None:
        self._settings = {"bootstrap.servers": bootstrap, "logger": QUIET}
        self._settings |= {"enable.idempotence": True, "reconnect.backoff.max.ms": 500}
        self._producer = Producer(self._settings)
        self._topic, self._rate, self._rng = topic, rate, random.Random(seed)
        self._sent = 0
        self._epoch = int(time.time() * 1000) - 3_600_000
        self._turn = threading.RLock()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._flow, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def _flow(self) -> None:
        while not self._stopped.wait(_TICK):
            self.send(max(1, round(self._rate * _TICK)))
            self._producer.poll(0)

    def send(self, count: int, producer: Producer | None = None, on_delivery=None) -> None:
        rng = self._rng
        with self._turn:
            for number in range(self._sent, self._sent + count):
                headers = [("trace", rng.randbytes(4)), ("trace", b""), ("flag", None)]
                (self._producer if producer is None else producer).produce(
                    self._topic,
                    _value(rng, number),
                    rng.choice([None, b"key-%d" % rng.randrange(500), rng.randbytes(3)]),
                    rng.randrange(PARTITIONS),
                    on_delivery,
                    timestamp=self._epoch + number,
                    headers=headers[: rng.randrange(4)],
                )
            self._sent += count

    def flush(self) -> None:
        if self._producer.flush(60):
            raise TimeoutError("the broker does not take the load")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Within the block, only the caller sends."""
        with self._turn:
            self.flush()
            yield

    def abort_and_commit(self, count: int) -> int:
        """Abort one transaction and commit another. Return how many aborted records are stored."""
        producer = Producer(self._settings | {"transactional.id": f"{self._topic}.load"})
        producer.init_transactions(60)
        errors = []
        producer.begin_transaction()
        self.send(count, producer, lambda error, _: errors.append(error))
        producer.flush(60)
        time.sleep(0.5)  # the steady load piles up behind the open transaction
        producer.abort_transaction(60)
        producer.begin_transaction()
        self.send(count, producer)
        producer.commit_transaction(60)
        return errors.count(None)
