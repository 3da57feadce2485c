"""A pipeline on the test broker, with real worker processes.

with Pipeline(kafka.bootstrap, tmp_path, rules=["code -> country"]) as pipeline:
    pipeline.start()
    pipeline.publish([{"code": "US", "country": "USA"}])
    pipeline.drain()
    pipeline.read("cleaned")
"""

import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from confluent_kafka import KafkaException

from ofd_stream.broker.clients import open_producer
from ofd_stream.broker.cluster import Cluster
from ofd_stream.broker.layout import ensure_topics
from ofd_stream.broker.reading import read_to_end
from ofd_stream.broker.topics import cleaner_group, keeper_group
from ofd_stream.broker.worker import Worker
from ofd_stream.config import load_config
from ofd_stream.engine import classes
from tests.processes import eventually

ROOT = Path(__file__).resolve().parents[2]


def to_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {to_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_toml, value)) + "]"
    return json.dumps(str(value) if isinstance(value, Path) else value, ensure_ascii=False)


class WorkerProcess:
    def __init__(self, command, log_path):
        self.log_path = log_path
        with log_path.open("wb") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, cwd=ROOT)
        self.expected_to_run = True

    @property
    def log(self):
        return self.log_path.read_text()

    def check(self):
        assert not self.expected_to_run or self.process.poll() is None, self.log

    def wait_for_log(self, text, seconds=60):
        def found():
            ended = self.process.poll() is not None
            assert text in self.log or not ended, f"the worker ended:\n{self.log}"
            return text in self.log

        eventually(found, seconds, f"{text!r} in {self.log_path}")

    def get(self, path):
        """Return the status and text of one of the worker's endpoints."""
        self.wait_for_log("metrics and health on")
        port = self.log.partition(", port ")[2].partition('"')[0]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://127.0.0.1:{port}{path}", timeout=10) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def metric(self, series):
        lines = (line.rpartition(" ") for line in self.get("/metrics")[1].splitlines())
        return next((float(value) for name, _, value in lines if name == series), 0)

    def wait(self, seconds=60):
        """Return the exit status of a worker that is to end by itself."""
        self.expected_to_run = False
        return self.process.wait(seconds)

    def stop(self):
        self.process.terminate()
        assert self.wait() == 0, self.log

    def kill(self):
        self.process.kill()
        self.wait()

    def pause(self):
        os.kill(self.process.pid, signal.SIGSTOP)

    def resume(self):
        os.kill(self.process.pid, signal.SIGCONT)


class WorkerThread:
    """A worker in this process: quicker to start, and its log is in `caplog`."""

    def __init__(self, config, **hooks):
        self.worker = Worker(config, **hooks)
        self._thread = ThreadPoolExecutor(1)
        self._run = self._thread.submit(self.worker.run)
        self.expected_to_run = True

    def check(self):
        if self.expected_to_run and self._run.done():
            raise AssertionError("the worker ended") from self._run.exception()

    def wait(self, seconds=60):
        """Wait for the worker to end, and raise what it raised."""
        self.expected_to_run = False
        self._run.result(seconds)

    def stop(self):
        self.worker.stop()
        self.wait()

    def kill(self):
        self.worker.stop()
        self._thread.shutdown()


class Pipeline:
    """`settings` are the config's keys; sections are dicts, merged over quick defaults."""

    def __init__(self, bootstrap, directory, partitions=2, *, create=True, **settings):
        self.directory, self.path = directory, directory / "pipeline.toml"
        self.name = f"test-{uuid.uuid4().hex[:10]}"
        self.workers = []
        self._producer = None
        self._sent = 0
        self._settings = {
            "name": self.name,
            "source": f"{self.name}.raw",
            "kafka": {
                "bootstrap.servers": bootstrap,
                "session.timeout.ms": 3000,
                "heartbeat.interval.ms": 100,
            },
            "window": {"seconds": 0.2},
            "worker": {"metrics_port": 0, "checkpoint_seconds": 0.3, "json_scanner": False},
            "topics": {"source_partitions": partitions},
        }
        self.configure(**settings)
        self.cluster = Cluster(self.config)
        if create:
            ensure_topics(self.config)

    def configure(self, **settings):
        """Change the config file, for the workers that start from now on."""
        for key, value in settings.items():
            known = self._settings.get(key)
            self._settings[key] = known | value if isinstance(known, dict) else value
        self.path.write_text("".join(f"{k} = {to_toml(v)}\n" for k, v in self._settings.items()))
        self.config = load_config(self.path)

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        for worker in self.workers:
            worker.kill()
            if error is not None and isinstance(worker, WorkerProcess):
                print(f"--- {worker.log_path}\n{worker.log[-6000:]}")
        with suppress(KafkaException):  # the broker may be shared, and outlive many runs
            if ours := [t for t in self.cluster.partition_counts() if t.startswith(self.name)]:
                for answer in self.cluster.admin.delete_topics(ours).values():
                    answer.result()

    def start(self, *, wait=True, command=None):
        """Start a worker. `command` is a Python command line, to which the config is appended."""
        command = [sys.executable, *(command or ["-m", "ofd_stream", "run", "-c"]), self.path]
        worker = WorkerProcess(command, self.directory / f"worker-{len(self.workers)}.log")
        self.workers.append(worker)
        if wait:
            worker.wait_for_log('"ready"')
        return worker

    def start_thread(self, **hooks):
        self.workers.append(WorkerThread(self.config, **hooks))
        return self.workers[-1]

    def clean(self):
        """Run a worker until all that was published is cleaned."""
        worker = self.start_thread()
        self.drain()
        worker.stop()

    def start_several(self, count):
        """Start workers, and wait until each cleans and keeps a share of the partitions."""
        workers = [self.start(wait=False) for _ in range(count)]
        series = [f'ofd_partitions{{role="{role}"}}' for role in ("cleaner", "keeper")]
        eventually(
            lambda: all(w.metric(s) for w in workers for s in (*series, "ofd_ready")),
            what="every worker to have partitions",
        )
        return workers

    @property
    def producer(self):
        if self._producer is None:
            self._producer = open_producer(self.config, largest=64 << 20)
        return self._producer

    def publish(self, records, partition=None):
        """Send dicts, bytes or None to the source: to one partition, or to each in turn."""
        partitions = self.config.topics.source_partitions
        for record in records:
            value = json.dumps(record).encode() if isinstance(record, dict) else record
            target = self._sent % partitions if partition is None else partition
            self.producer.produce(self.config.source, value, partition=target)
            self._sent += 1
        assert self.producer.flush(30) == 0

    def send(self, kind, value, key=None):
        """Write one record to a topic of the pipeline, such as `ontology`."""
        self.producer.produce(self.config.topic(kind), value, key)
        assert self.producer.flush(30) == 0

    def drain(self, seconds=90):
        """Wait until all that was published is cleaned, counted and visible to consumers."""
        config, cluster = self.config, self.cluster
        counts = cluster.partition_counts()

        def consumed(group, topic):
            for worker in self.workers:
                worker.check()
            done = cluster.committed(group, topic)
            ends = cluster.ends(topic, range(counts[topic]))
            return all(not end or (p in done and done[p].offset >= end) for p, end in ends.items())

        def visible(topic):
            partitions = range(counts[topic])
            return cluster.ends(topic, partitions) == cluster.ends(topic, partitions, stable=True)

        eventually(lambda: consumed(cleaner_group(self.name), config.source), seconds, "cleaners")
        tallies = config.topic("tallies")
        eventually(lambda: consumed(keeper_group(self.name), tallies), seconds, "keepers")
        for kind in ("cleaned", "dead-letters", "repairs", "review", "violations", "changelog"):
            eventually(lambda kind=kind: visible(config.topic(kind)), seconds, kind)

    def read(self, kind):
        """Return the committed messages of a topic, or of "source", by partition and offset."""
        topic = self.config.source if kind == "source" else self.config.topic(kind)
        return sorted(read_to_end(self.config, topic), key=lambda m: (m.partition(), m.offset()))

    def events(self, kind):
        return [json.loads(message.value()) for message in self.read(kind)]

    def class_counts(self):
        """Return the changelog's count of each (class key, consequent, value)."""
        latest = {message.key(): message.value() for message in self.read("changelog")}
        counts = Counter()
        for key, data in latest.items():
            if data is not None and key.startswith(classes.PREFIX):
                for consequent, state in classes.decode_entry(data).classes.items():
                    for value, count in (state.accepted | state.outliers).items():
                        counts[classes.decode_key(key)[1], consequent, value] = count
        return counts
