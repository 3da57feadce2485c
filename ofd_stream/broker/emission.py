"""Writing a settled window: cleaned records, dead letters, repairs and proposals."""

import json
import zlib
from bisect import bisect_left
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
from ofd_stream.broker.transactions import Transactions
from ofd_stream.broker.window import UNREADABLE_HEADERS, Run, WindowRecords
from ofd_stream.engine.outcome import Outcome
from ofd_stream.engine.plan import Plan
from ofd_stream.records.batch import Unwritable
from ofd_stream.values import Cell, to_json

_REPAIRED, _PENDING = ("ofd-status", b"repaired"), ("ofd-status", b"pending")


@dataclass(slots=True)
class Emission:
    """Built before the transaction, so that as little as possible is done while it is open."""

    records: WindowRecords
    outcome: Outcome
    patched: dict[int, bytes]
    originals: dict[int, bytes]
    """Row -> the JSON of the cells that were overwritten."""
    refused: dict[int, tuple[str, str]]
    """Row -> the code and reason of its dead letter."""

    @classmethod
    def prepare(
        cls, records: WindowRecords, columns: Mapping[str, Sequence[Cell]], outcome: Outcome
    ) -> "Emission":
        refused = {row: (fault.code, fault.reason) for row, fault in records.unreadable.items()}
        patched, originals = {}, {}
        for row, changes in outcome.changes.items():
            originals[row] = _json_object({name: columns[name][row] for name in changes})
            try:
                patched[row] = records.patch(row, changes)
            except Unwritable as error:  # each change could be written, but not all together
                refused[row] = "unwritable", str(error)
        return cls(records, outcome, patched, originals, refused)

    def send(self, station: Station, transactions: Transactions) -> None:
        window, outcome, topic = self.records.window, self.outcome, station.config.topic("cleaned")
        marked = sorted(self.patched.keys() | outcome.pending.keys())
        for first, run in window.runs():
            rows = range(first, first + len(run.values))
            self._refuse_unsendable(rows, run, station.layout.cleaned_is_compacted)
            here = marked[bisect_left(marked, rows.start) : bisect_left(marked, rows.stop)]
            self._forward(topic, transactions, rows, self._cleaned(run, first, here))
            for row in filter(self.refused.__contains__, rows) if self.refused else ():
                send_dead_letter(station, transactions, run, row - first, *self.refused[row])
            transactions.producer.poll(0)  # frees what has been delivered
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

    def _refuse_unsendable(self, rows: range, run: Run, needs_key: bool) -> None:
        if UNREADABLE_HEADERS in run.headers:
            why = "header-name", "a header's name is not UTF-8, so the headers cannot be copied"
            headers = zip(rows, run.headers, strict=True)
            self.refused |= {row: why for row, own in headers if own == UNREADABLE_HEADERS}
        if needs_key and None in run.keys:
            why = "no-key", "the record has no key, and the cleaned topic is compacted"
            keys = zip(rows, run.keys, strict=True)
            self.refused |= {row: why for row, key in keys if key is None}

    def _cleaned(self, run: Run, first: int, marked: list[int]) -> Run:
        """Return the run with its repairs, and with our headers on these rows."""
        values, headers, offsets = run.values.copy(), run.headers.copy(), run.offsets
        patched, pending = self.patched, self.outcome.pending
        for row in marked:
            at = row - first
            offset = "ofd-source-offset", b"%d" % offsets[at]
            if row in patched:
                values[at] = patched[row]
                marks = [_REPAIRED, offset, ("ofd-original", self.originals[row])]
                if row in pending:
                    marks.insert(2, _pending_fields(pending[row]))
            else:
                marks = [_PENDING, offset, _pending_fields(pending[row])]
            headers[at] = headers[at] + marks if headers[at] else marks
        return run._replace(values=values, headers=headers)

    def _forward(self, topic: str, transactions: Transactions, rows: range, run: Run) -> None:
        """The one loop that runs for every record. The producer does the size check."""
        refused, produce = self.refused, transactions.producer.produce
        columns = run.values, run.keys, run.partitions, run.timestamps, run.headers
        for row, value, key, partition, timestamp, headers in zip(rows, *columns, strict=True):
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
def _pending_fields(fields: tuple[str, ...]) -> tuple[str, bytes]:
    return "ofd-pending", json.dumps(fields).encode()


def _json_object(cells: Mapping[str, Cell]) -> bytes:
    members = [
        f"{json.dumps(name)}: {'null' if cell is None else to_json(cell)}"
        for name, cell in cells.items()
    ]
    # A lone surrogate becomes the JSON escape that it was read from.
    return f"{{{', '.join(members)}}}".encode(errors="backslashreplace")
