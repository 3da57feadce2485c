"""The demo's steps, in order."""

import logging
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from ofd_stream.broker.local.jars import kafka_version
from ofd_stream.broker.local.node import LocalKafka
from ofd_stream.broker.local.ports import free_port
from ofd_stream.broker.local.properties import HOST
from ofd_stream.demo.commands import Commands
from ofd_stream.demo.in_process import EmbeddedPipeline
from ofd_stream.demo.on_kafka import PARTITIONS, KafkaPipeline
from ofd_stream.demo.pipeline import Pipeline, Result
from ofd_stream.demo.screen import Screen
from ofd_stream.demo.shipments import Shipments
from ofd_stream.errors import OfdError
from ofd_stream.events import OntologyEntry

RECORDS = 2000
_RECORDS_A_SECOND = 50
_ATTEMPTS = 3


def run_demo(stay: bool) -> None:
    """With `stay`, keep streaming until Ctrl-C. Stops all that it started. Raises OfdError."""
    # That a new cluster is electing its coordinators, or has no topics yet, is no news here.
    logging.getLogger().setLevel(logging.ERROR)
    screen = Screen()
    screen.introduce()
    try:
        with ExitStack() as stack:
            tour = _Tour(screen, stack)
            tour.show_first_records()
            if stay:
                tour.stream()
            else:
                tour.approve_one()
    except KeyboardInterrupt:
        pass
    screen.farewell()


class _Tour:
    def __init__(self, screen: Screen, stack: ExitStack) -> None:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ofd-demo-")))
        self._screen = screen
        self._shipments = Shipments()
        self._before: dict[tuple[str, object], Result] = {}
        self._proposals: list[dict[str, str]] = []
        ontology = directory / "countries.csv"
        self._shipments.write_ontology(ontology)

        kafka = self._start_kafka(directory / "kafka", stack)
        self._commands = commands = stack.enter_context(closing(Commands(directory)))
        self._page_port = free_port()
        self._pipeline: Pipeline
        with screen.busy("Starting a worker and curation" if kafka else "Starting curation"):
            if kafka:
                pipeline = KafkaPipeline(kafka.bootstrap, ontology, commands)
                self._pipeline = stack.enter_context(closing(pipeline))
            else:
                self._pipeline = EmbeddedPipeline(ontology)
            commands.serve("curate", *self._pipeline.options, "--port", str(self._page_port))
            if kafka:
                commands.wait_until_ready(pipeline.worker_port, "the worker")
                screen.say(f"A worker cleans shipments.raw ({PARTITIONS} partitions).")

    def show_first_records(self) -> None:
        screen = self._screen
        with screen.busy(f"Cleaning {RECORDS:,} shipments"):
            results = self._clean(RECORDS)
            screen.say(f"{RECORDS:,} shipments went in, and {len(results):,} came out.")
        screen.passed(results)
        screen.repaired(results)
        with screen.busy("Collecting the proposals"):
            self._commands.wait_until_ready(self._page_port, "the review page")
            listed = self._commands.review("list", "--json", *self._pipeline.options)
        self._proposals = listed["proposals"]
        screen.proposed(results, self._proposals)
        screen.score(results)

    def approve_one(self) -> None:
        self._screen.page(self._page, "In a terminal the demo stays up, so that you can use it.")
        if not self._proposals:
            raise OfdError("nothing was proposed, so there is nothing to approve.")
        proposal = self._proposals[0]
        self._screen.approving(proposal["value"], proposal["id"])
        self._commands.review("approve", proposal["id"], *self._pipeline.options)
        self._commands.wait_until(self._show_decisions, "the approval")

    def stream(self) -> None:
        self._screen.page(self._page, "Approve or reject a name there, and see the effect here.")
        self._screen.suggest(self._pipeline.suggestions, self._pipeline.options)
        counts: Counter[str] = Counter()
        with self._screen.busy("Streaming. Ctrl-C stops.") as status:
            while True:
                due = time.monotonic() + 1
                counts.update(result.status for result in self._clean(_RECORDS_A_SECOND))
                self._screen.flow(status, counts)
                self._show_decisions()
                self._commands.check()
                time.sleep(max(0, due - time.monotonic()))

    @property
    def _page(self) -> str:
        return f"http://{HOST}:{self._page_port}/"

    def _start_kafka(self, directory: Path, stack: ExitStack) -> LocalKafka | None:
        name = f"Apache Kafka {kafka_version()}"
        try:
            with self._screen.busy(f"Starting {name}"):
                kafka = LocalKafka(directory, report=self._screen.say)
                stack.callback(kafka.kill)
                kafka.start()
        except (OfdError, OSError) as error:
            self._screen.say(f"Kafka cannot be had: {error}", "yellow")
            self._screen.say("The same engine runs embedded instead, on the same stream.")
            return None
        self._screen.say(f"{name} is running on {kafka.bootstrap}.")
        return kafka

    def _clean(self, count: int) -> Sequence[Result]:
        results = self._pipeline.clean(self._shipments.take(count))
        for result in results:
            for name in (*result.pending, *(repair.field for repair in result.repairs)):
                # The first: a later one may already show a decision that we have not heard of.
                self._before.setdefault((name, result.shipment.sent[name]), result)
        return results

    def _show_decisions(self) -> list[OntologyEntry]:
        """For each new decision, send its value through again."""
        entries = self._pipeline.decided()
        for entry in entries:
            if before := self._before.get((entry.field, entry.value)):
                after = self._repeat(before)
                self._before[entry.field, entry.value] = after
                self._screen.effect(entry, before, after)
        return entries

    def _repeat(self, before: Result) -> Result:
        """The worker may hear of a decision a moment after we do, so ask again if it shows none."""
        for _ in range(_ATTEMPTS):
            (after,) = self._pipeline.clean([self._shipments.again(before.shipment)])
            if after.status != before.status:
                break
        return after
