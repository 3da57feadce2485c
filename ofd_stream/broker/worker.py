"""One worker process: a cleaner and a keeper in a thread each, and what watches over them."""

import gc
import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress

from confluent_kafka import KafkaException, Producer

from ofd_stream.broker.cleaning import Cleaning
from ofd_stream.broker.clients import open_courier
from ofd_stream.broker.cluster import connect
from ofd_stream.broker.endpoints import serve
from ofd_stream.broker.following import Follower
from ofd_stream.broker.keeping import Keeping
from ofd_stream.broker.layout import Layout, ensure_topics
from ofd_stream.broker.long_wait import LongWait
from ofd_stream.broker.metrics import Metrics
from ofd_stream.broker.reports import IDLE_REPORT_SECONDS, REPORT_SECONDS, Ledger, WorkerState
from ofd_stream.broker.reset import skip_backlog
from ofd_stream.broker.role import Role
from ofd_stream.broker.slots import Slot, take_slot
from ofd_stream.broker.station import Station
from ofd_stream.broker.stranding import ClientWatch, Stranded
from ofd_stream.config import Config
from ofd_stream.engine.plan import Plan
from ofd_stream.errors import OfdError
from ofd_stream.events import encode
from ofd_stream.names import hint
from ofd_stream.records.batch import Codec
from ofd_stream.records.codecs import open_codec
from ofd_stream.rules.reading import warn_of_redundancy

log = logging.getLogger(__name__)

_STUCK_SECONDS = 180
_LAST_COMMIT_SECONDS = 10.0


class Worker:
    """`on_step` and `wrap_producer` are for fault injection.

    `on_step` is called, in the role's thread, with "claim", "tally", "emit" or "keeper" followed by
    ".begun", ".written", ".offsets" or ".committed", and with "keeper.answered", "keeper.stored"
    and "restore.stored". `wrap_producer` is given each transactional producer.
    """

    def __init__(
        self,
        config: Config,
        on_step: Callable[[str], None] = lambda step: None,
        wrap_producer: Callable[[Producer], Producer] = lambda producer: producer,
    ) -> None:
        self._config, self._hooks = config, (on_step, wrap_producer)
        self._metrics = Metrics()
        self._ledger = Ledger(self._metrics)
        self._roles: list[Role] = []
        self._failures: list[BaseException] = []
        self._stop_asked = False
        self._reachable = True
        self._port: int | None = None

    def stop(self) -> None:
        """Have `run` finish the open windows and return. Safe in a signal handler."""
        self._stop_asked = True

    @property
    def _stopping(self) -> bool:
        return self._stop_asked or bool(self._failures)

    def run(self) -> None:
        """Work until stopped. Raises OfdError if a person must step in."""
        config, metrics = self._config, self._metrics
        checks = {"/healthz": self._stuck, "/readyz": self._waiting}
        metrics.ready.set_function(lambda: not self._waiting())
        with (
            serve(config.worker, metrics.registry, checks) as self._port,
            take_slot(config.state_dir, config.name) as slot,
        ):
            plan, codec = config.plan(), open_codec(config.records, config.worker.json_scanner)
            layout = ensure_topics(config)
            if config.worker.start_from == "latest":
                skip_backlog(config)
            while not self._stop_asked:
                self._roles, self._failures = [], []
                self._connect_and_work(layout, slot, plan, codec)
                for failure in self._failures:
                    if not isinstance(failure, Stranded):
                        raise failure
                if self._failures:
                    log.warning("a client has lost Kafka for good, so all are opened anew")
        log.info("stopped")

    def _connect_and_work(self, layout: Layout, slot: Slot, plan: Plan, codec: Codec) -> None:
        config, metrics = self._config, self._metrics
        courier = open_courier(config, max(layout.room.values()), min(layout.room.values()))
        with (
            connect(config, "follow the curators' decisions") as cluster,
            closing(Follower(config, layout, plan, metrics)) as follower,
        ):
            while not (follower.caught_up or self._stopping):
                follower.poll(0.05)
            _announce(config, slot.id, follower.plan)
            parts = cluster, metrics, follower, courier
            self._work(Station(config, layout, slot, *parts, *self._hooks), codec)

    def _work(self, station: Station, codec: Codec) -> None:
        cleaning = Cleaning(station, codec, self._ledger)
        self._roles = [Role(station, cleaning), Role(station, Keeping(station))]
        gc.freeze()  # the ontologies stay for good, so no collection need walk them
        threads = [self._spawn(role.work.name, role.run) for role in self._roles]
        reporter = self._spawn("reporter", lambda: self._report_regularly(station, cleaning))
        shared = station.follower.reader, station.courier, station.cluster.admin
        watch = ClientWatch(self._config, lambda: shared)
        try:
            waiting, wait = ["its start"], LongWait()
            while not self._stopping:
                station.follower.poll(0.1)
                before, waiting = waiting, self._waiting()
                if before and not waiting:
                    log.info("ready")
                wait.note(waiting, time.monotonic())
                watch.check()
        except BaseException as error:
            self._failures.append(error)
        finally:
            log.info("stopping")
            # The keeper goes last, as the cleaner's open windows need its verdicts.
            patience = self._config.worker.shutdown_seconds, _LAST_COMMIT_SECONDS
            for role, thread, seconds in zip(self._roles, threads, patience, strict=True):
                role.stop(0 if self._failures else seconds)
                thread.join(seconds + _LAST_COMMIT_SECONDS)
            self._report(station, cleaning, stopped=True)
            station.courier.flush(1)
        if any(thread.is_alive() for thread in threads):
            raise OfdError(
                "stopped without Kafka's answer. The next owner resumes at the last commit."
            )
        if (
            all(isinstance(failure, Stranded) for failure in self._failures)
            and not self._stop_asked
        ):
            reporter.join()

    def _spawn(self, name: str, target: Callable[[], None]) -> threading.Thread:
        def guarded() -> None:
            try:
                target()
            except BaseException as error:
                self._failures.append(error)

        thread = threading.Thread(target=guarded, name=name, daemon=True)
        thread.start()
        return thread

    def _waiting(self) -> list[str]:
        if self._stopping or not self._roles:
            return ["stopping" if self._stopping else "starting"]
        waits = ((role.work.name, role.waiting_for) for role in self._roles)
        reasons = [f"the {name} is waiting for {what}" for name, what in waits if what]
        return reasons if self._reachable else ["Kafka does not answer", *reasons]

    def _stuck(self) -> list[str]:
        """Waiting for Kafka or the registry is not being stuck: a restart would not help."""
        stale = time.monotonic() - _STUCK_SECONDS
        return [f"the {role.work.name} is stuck" for role in self._roles if role.last_turn < stale]

    def _report_regularly(self, station: Station, cleaning: Cleaning) -> None:
        reported, measured, state = 0.0, 0.0, self._waiting()
        while not self._stopping:
            now, before, state = time.monotonic(), state, self._waiting()
            pause = REPORT_SECONDS if self._ledger.has_news else IDLE_REPORT_SECONDS
            if now - reported >= pause or state != before:
                reported = now
                self._report(station, cleaning, stopped=False)
            if now - measured >= REPORT_SECONDS:
                measured = now
                self._measure_lag(station, cleaning)
            station.courier.poll(0)
            time.sleep(0.2)

    def _report(self, station: Station, cleaning: Cleaning, stopped: bool) -> None:
        worker = WorkerState(
            id=station.slot.id,
            metrics_port=self._port,
            observe_only=self._config.cleaning.observe_only,
            waiting=self._waiting(),
            warnings=list(cleaning.fields.warnings.values()),
            stopped=stopped,
        )
        report = encode(self._ledger.report(worker))
        with suppress(BufferError, KafkaException):
            station.courier.produce(self._config.topic("reports"), report, worker.id, 0)

    def _measure_lag(self, station: Station, cleaning: Cleaning) -> None:
        committed = cleaning.committed
        try:
            ends = station.cluster.ends(self._config.source, committed or [0], stable=True)
        except KafkaException:
            self._reachable = False
        else:
            self._reachable = True
            self._metrics.source_lag.set(sum(max(0, ends[p] - at) for p, at in committed.items()))
        station.cluster.admin.poll(0)


def _announce(config: Config, worker: str, plan: Plan) -> None:
    mode = "observes" if config.cleaning.observe_only else "cleans"
    log.info("worker %s %s %s with %d rules", worker, mode, config.source, len(plan.rules))
    if not plan.rules:
        log.warning("there are no rules yet, so records pass unchanged until one is approved")
    warn_of_redundancy(plan.rules)
    consequents = {rule.consequent for rule in plan.rules}
    for name in config.ontologies.keys() - consequents if consequents else ():
        advice = hint(name, consequents)
        log.warning("no rule has %r on its right side, so its ontology is unused. %s", name, advice)


def run_until_signalled(worker: Worker) -> None:
    """Run in the main thread. SIGTERM or Ctrl-C stops it cleanly; a second one ends it at once."""

    def stop(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        worker.stop()

    # Windows hold many containers and make no cycles, so frequent collections would find nothing.
    gc.set_threshold(500_000, 20, 20)
    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    worker.run()
