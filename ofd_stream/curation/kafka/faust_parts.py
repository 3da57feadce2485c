"""Faust, with the changes that curation needs. All use of its internals is in this file."""

import asyncio
import logging
import socket
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import aiokafka
import faust
from aiohttp.web import Application, BaseSite, SockSite
from faust.transport.drivers import aiokafka as driver
from faust.types import TP
from faust.web.drivers.aiohttp import Web

# Faust narrates the life of each service to the logger of the module that defines it.
logging.getLogger(__name__).setLevel(logging.WARNING)


class RepeatFilter(logging.Filter):
    """Passes each of aiokafka's messages once in ten seconds: an outage would flood the log."""

    def __init__(self) -> None:
        super().__init__()
        self._period = 0.0
        self._seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith("aiokafka"):
            return True
        if record.created // 10 != self._period:
            self._period, self._seen = record.created // 10, set()
        message = record.getMessage()
        is_new = message not in self._seen
        self._seen.add(message)
        return is_new


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: driver.Transport) -> aiokafka.AIOKafkaConsumer:
        consumer = super()._create_worker_consumer(transport)
        # Faust would read aborted transactions, unless it ran transactions of its own.
        consumer._isolation_level = "read_committed"
        consumer._fetch_max_wait_ms = 100
        return consumer


class _Consumer(driver.Consumer):
    """Delivers every event from the committed offset on, in order, after each rebalance."""

    _held: frozenset[TP] = frozenset()

    def _new_consumer_thread(self) -> driver.AIOKafkaConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    def resume_partitions(self, tps: Iterable[TP]) -> None:
        # After a restore Faust resumes the streams first and empties their queues second, which
        # loses whatever was fetched between the two. So the streams wait for `release`.
        wanted = set(tps)
        self._held |= {tp for tp in wanted if not self._is_changelog_tp(tp)}
        super().resume_partitions(wanted - self._held)

    def release(self) -> None:
        held, self._held = self._held, frozenset()
        super().resume_partitions(held & self.assignment())

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        # Should the set empty during the poll, aiokafka would take that for "all partitions".
        return await super()._getmany(set(active_partitions or ()), timeout)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        offsets = await super().seek_to_committed()
        if fresh := [tp for tp, at in offsets.items() if not at and not self._is_changelog_tp(tp)]:
            await self._thread.call_thread(
                self._thread._ensure_consumer().seek_to_beginning, *fresh
            )
        return offsets

    def _new_offset(self, tp: TP) -> int | None:
        # Our agents acknowledge in order. Faust's own tracking waits for every offset, and can
        # stall on those of aborted transactions.
        last = max(self._acked[tp], default=None)
        self._acked[tp].clear()
        self._acked_index[tp].clear()
        return None if last is None else last + 1

    async def _add_gap(self, tp: TP, offset_from: int, offset_to: int) -> None:
        pass


class _Transport(driver.Transport):
    Consumer = _Consumer


class _Web(Web):
    """Serves our views alone, on a socket that is already bound."""

    def _enabled_blueprints(self) -> list[Any]:
        return []

    def _create_site(self) -> BaseSite:
        assert isinstance(self.app, App)
        return SockSite(self._runner, self.app.server)


class App(faust.App):
    server: socket.socket

    @property
    def site(self) -> Application:
        """What Faust's web server serves."""
        assert isinstance(self.web, _Web)
        return self.web.web_app

    def on_rebalance_end(self) -> None:
        super().on_rebalance_end()
        assert isinstance(self.consumer, _Consumer)
        self.consumer.release()

    def _new_transport(self) -> driver.Transport:
        return _Transport(self.conf.broker_consumer, self)

    def _new_web(self) -> Web:
        return _Web(self)


class TableShelf:
    """A shelf on a Faust table of one partition. Only an agent may write to it."""

    def __init__(self, table: Any) -> None:
        self._table = table
        self._unlogged: list[tuple[bytes, bytes | None]] = []

    @property
    def _db(self) -> Any:
        return self._table.data._db_for_partition(0)

    def get(self, key: str) -> bytes | None:
        data: bytes | None = self._db.get(key.encode())
        return data

    def put(self, key: str, data: bytes | None) -> None:
        # `table[key] = data` costs more, and would not tell us if the changelog refused the row.
        self._unlogged.append((key.encode(), data))
        if data is None:
            self._db.delete(key.encode())
        else:
            self._db.put(key.encode(), data)

    def scan(self, prefix: str) -> Iterator[tuple[str, bytes]]:
        start = prefix.encode()
        for key, data in self._db.items(from_key=start):
            if not key.startswith(start):
                return
            yield key.decode(), data

    async def log(self) -> None:
        """Write the rows that were put to the changelog, in order. Raises if it refuses one."""
        rows, self._unlogged = self._unlogged, []
        topic, send = self._table.changelog_topic_name, self._table.app.producer.send
        sent = [await send(topic, key, data, 0, None, None) for key, data in rows]
        if stored := await asyncio.gather(*sent):
            self._table.data.set_persisted_offset(TP(topic, 0), stored[-1].offset)
