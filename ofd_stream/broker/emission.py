"""Writing a settled window: cleaned records, dead letters, repairs and proposals."""

import json
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from confluent_kafka import KafkaError, KafkaException

from ofd_stream.broker.clients import has_code
from ofd_stream.broker.dead_letters import send_dead_letter, send_gap
from ofd_stream.broker.reports import Counts, RuleCounts
from ofd_stream.broker.side_events import send_events
from ofd_stream.broker.station import Station
from ofd_stream.broker.transactions import Headers, Transactions
from ofd_stream.broker.window import UNREADABLE_HEADERS, WindowRecords
from ofd_stream.engine.outcome import Outcome
from ofd_stream.engine.plan import Plan
from ofd_stream.records.batch import Unwritable
from ofd_stream.values import Cell, to_json


@dataclass(slots=True)
class Emission:
    """Built before the transaction, so that as little as possible is done while it is open."""

    records: WindowRecords
    outcome: Outcome
    values: list[bytes | None]
    headers: list[Headers | None]
    refused: dict[int, tuple[str, str]]
    """Row -> the code and reason of its dead letter."""

    @classmethod
    def prepare(
        cls, records: WindowRecords, columns: Mapping[str, Sequence[Cell]], outcome: Outcome
    ) -> "Emission":
        window = records.window
        refused = {row: (fault.code, fault.reason) for row, fault in records.unreadable.items()}
        values, headers = window.values.copy(), window.headers.copy()
        if UNREADABLE_HEADERS in headers:
            why = "header-name", "a header's name is not UTF-8, so the headers cannot be copied"
            refused |= {row: why for row, own in enumerate(headers) if own == UNREADABLE_HEADERS}
        for row, changes in outcome.changes.items():
            try:
                values[row] = records.codec.patch(values[row] or b"", changes)
            except Unwritable as error:  # each change could be written, but not all together
                refused[row] = "unwritable", str(error)
        for row in outcome.changes.keys() | outcome.pending.keys():
            original = {name: columns[name][row] for name in outcome.changes.get(row, ())}
            marks = _marks(window.offsets[row], original, outcome.pending.get(row, ()))
            headers[row] = (headers[row] or []) + marks
        return cls(records, outcome, values, headers, refused)

    def send(self, station: Station, transactions: Transactions) -> None:
        window, outcome = self.records.window, self.outcome
        if station.layout.cleaned_is_compacted and None in window.keys:
            fault = "no-key", "the record has no key, and the cleaned topic is compacted"
            self.refused |= {row: fault for row, key in enumerate(window.keys) if key is None}
        self._forward(station.config.topic("cleaned"), transactions)
        for row in sorted(self.refused):
            send_dead_letter(station, transactions, window, row, *self.refused[row])
        for gap in window.gaps:
            send_gap(station, transactions, gap)
        if self.refused:
            dead = {(window.partitions[row], window.offsets[row]) for row in self.refused}
            outcome.repairs = [
                r for r in outcome.repairs if (r.source.partition, r.source.offset) not in dead
            ]
        repairs = (
            (r.source.partition, f"{r.source.partition}:{r.source.offset}", r)
            for r in outcome.repairs
        )
        send_events(station, transactions, "repairs", repairs)
        proposals = ((zlib.crc32(p.id.encode()), p.id, p) for p in outcome.proposals)
        send_events(station, transactions, "review", proposals)

    def _forward(self, topic: str, transactions: Transactions) -> None:
        """The one loop that runs for every record. The producer does the size check."""
        window, refused, produce = self.records.window, self.refused, transactions.producer.produce
        columns = self.values, window.keys, window.partitions, window.timestamps, self.headers
        rows = zip(range(len(window)), *columns, strict=True)
        for row, value, key, partition, timestamp, headers in rows:
            if row in refused:
                continue
            try:
                produce(topic, value, key, partition, None, None, timestamp, headers)
            except BufferError:
                transactions.send(topic, value, key, partition, timestamp, headers)
            except KafkaException as error:
                if not has_code(error, KafkaError.MSG_SIZE_TOO_LARGE):
                    raise
                reason = f"the record is over the {transactions.largest} bytes that {topic} takes"
                refused[row] = "too-large", reason

    def counts(self, plan: Plan) -> tuple[Counts, list[RuleCounts]]:
        """Sum up what was sent."""
        window, outcome = self.records.window, self.outcome
        repaired = outcome.changes.keys() - self.refused.keys()
        totals = Counts(
            records=len(window),
            repaired=len(repaired),
            pending=len(outcome.pending.keys() - repaired - self.refused.keys()),
            dead_letters=len(self.refused),
            proposals=len(outcome.proposals),
            lost_offsets=sum(gap.end - gap.start for gap in window.gaps),
        )
        repairs = Counter(repair.evidence.rule for repair in outcome.repairs)
        readable = len(window) - len(self.records.unreadable)
        return totals, [
            RuleCounts(
                rule=rule, records=readable, outliers=outcome.outliers[rule], repairs=repairs[rule]
            )
            for rule in map(str, plan.rules)
        ]


@lru_cache(maxsize=1024)
def _json_list(fields: tuple[str, ...]) -> str:
    return json.dumps(fields)


def _marks(offset: int, original: Mapping[str, Cell], pending: tuple[str, ...]) -> Headers:
    marks: Headers = [
        ("ofd-status", "repaired" if original else "pending"),
        ("ofd-source-offset", str(offset)),
    ]
    if pending:
        marks.append(("ofd-pending", _json_list(pending)))
    if original:
        cells = (
            f"{json.dumps(name)}: {'null' if cell is None else to_json(cell)}"
            for name, cell in original.items()
        )
        # A lone surrogate becomes the JSON escape that it was read from.
        marks.append(("ofd-original", f"{{{', '.join(cells)}}}".encode(errors="backslashreplace")))
    return marks
