"""Both runtimes behind one interface. Each call of `clean` is a restart on the same state."""

import json
from dataclasses import dataclass, field

import ofd_stream
from ofd_stream.events import Proposal, Repair, Violation, decode


@dataclass
class Result:
    records: list[dict]
    pending: dict[int, tuple[str, ...]]
    repairs: list[Repair] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)
    violations: list[Violation] = field(default_factory=list)


class Embedded:
    def __init__(self, directory):
        self._state = directory / "embedded"

    def clean(self, records, rules, ontologies=None, window=None, **cleaning):
        events = []
        options = {"window": window or len(records), "state": self._state, **cleaning}
        cleaned = list(
            ofd_stream.clean(
                records, rules, ontologies=ontologies, on_event=events.append, **options
            )
        )
        return Result(
            [item.record for item in cleaned],
            {row: item.pending for row, item in enumerate(cleaned) if item.pending},
            *([e for e in events if isinstance(e, kind)] for kind in (Repair, Proposal, Violation)),
        )


class OnKafka:
    """One source partition, so that the windows are the same, and three keeper partitions."""

    def __init__(self, make_pipeline):
        self._pipeline = make_pipeline(1, topics={"keeper_partitions": 3})
        self._seen = {}

    def clean(self, records, rules, ontologies=None, window=None, **cleaning):
        pipeline = self._pipeline
        pipeline.configure(
            rules=rules,
            ontologies=ontologies or {},
            cleaning=cleaning,
            window={"records": window or len(records), "seconds": 60},
        )
        pipeline.publish(records)
        pipeline.clean()
        cleaned = self._new("cleaned")
        marks = (dict(message.headers() or ()).get("ofd-pending") for message in cleaned)
        return Result(
            [json.loads(message.value()) for message in cleaned],
            {row: tuple(json.loads(mark)) for row, mark in enumerate(marks) if mark},
            [decode(Repair, message.value()) for message in self._new("repairs")],
            [decode(Proposal, message.value()) for message in self._new("review")],
            [decode(Violation, message.value()) for message in self._new("violations")],
        )

    def _new(self, kind):
        messages, seen = self._pipeline.read(kind), self._seen.get(kind, 0)
        self._seen[kind] = len(messages)
        return messages[seen:]
