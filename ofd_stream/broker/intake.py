"""Reading the source into windows."""

import time
from collections.abc import Mapping

from confluent_kafka import KafkaError, KafkaException, Message

from ofd_stream.broker.clients import open_reader
from ofd_stream.broker.reading import place, read_from
from ofd_stream.broker.role import Rewind
from ofd_stream.broker.station import Station
from ofd_stream.broker.window import Gap, Window

_RUN = 500
"""Records that are taken apart, and later written, together: few enough for the CPU's cache."""
_RUNS_AT_ONCE = 8
_SMALLEST_SHARE = 1 / 64


class Intake:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._topic = station.config.source
        self._bounds = station.config.window
        self.reader = open_reader(station.config)
        self._window = Window()
        self._positions: dict[int, int] = {}
        self._marks: Mapping[int, int] = {}
        self._share = 1.0
        station.metrics.window_records.set_function(lambda: len(self._window))

    def start(self, offsets: Mapping[int, int], tallied: Mapping[int, int]) -> None:
        self._positions, self._marks = dict(offsets), dict(tallied)
        read_from(self.reader, self._topic, offsets)

    def read(self, timeout: float) -> list[Window]:
        """Read what is at hand, up to a limit, and return the windows that it closed."""
        window, bounds = self._window, self._bounds
        most_records = max(1, int(bounds.records * self._share))
        for _ in range(_RUNS_AT_ONCE):
            read = self._read_run(min(_RUN, most_records - len(window)), timeout)
            full = len(window) >= most_records or window.size >= bounds.bytes * self._share
            if full or time.monotonic() - window.opened >= bounds.seconds:
                return self.close_window()
            if read < _RUN:
                break
            timeout = 0
        return []

    def _read_run(self, most: int, timeout: float) -> int:
        window, messages = self._window, self.reader.consume(most, timeout)
        if not window.ends:
            window.opened = time.monotonic()
        if any(map(Message.error, messages)):
            window.extend([message for message in messages if message.error() is None])
            for message in filter(Message.error, messages):
                self._notice(message)
        else:
            window.extend(messages)
        return len(messages)

    def close_window(self) -> list[Window]:
        """Return the open window, if it has anything; in two if part of it is already tallied."""
        window, self._window = self._window, Window()
        if not window.ends:
            return []
        replayed = any(self._positions[p] < self._marks[p] for p in window.ends)
        # A partition that is past its mark must not be committed back at it.
        marks = {p: max(self._marks[p], self._positions[p]) for p in window.ends}
        self._positions |= window.ends
        self._share = min(1.0, self._share * 1.1)
        if not replayed:
            return [window]
        return [part for part in window.split(marks) if part.ends]

    def _notice(self, message: Message) -> None:
        error, (partition, offset), window = message.error(), place(message), self._window
        code = error.code() if error else None
        if code not in (KafkaError._PARTITION_EOF, KafkaError._AUTO_OFFSET_RESET):
            raise KafkaException(error)
        position = window.ends.get(partition, self._positions[partition])
        if code == KafkaError._AUTO_OFFSET_RESET:
            offset = self._station.cluster.starts(self._topic, [partition])[partition]
            if offset <= position:
                raise Rewind(f"partition {partition} of {self._topic} has no offset {position}")
            window.gaps.append(Gap(partition, position, offset))
            read_from(self.reader, self._topic, {partition: offset})
        if offset > position:
            window.ends[partition] = offset

    def shrink(self) -> None:
        """Use smaller windows for a while: one too large for a slow broker would never commit."""
        self._share = max(_SMALLEST_SHARE, self._share / 2)

    def drop(self) -> None:
        self._window = Window()
        self.reader.unassign()

    def close(self) -> None:
        self.reader.close()
