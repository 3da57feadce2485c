"""What reading and repairing records costs, beside the standard library in the same run.

Run with `python -m benchmarks.records`. Times are CPU time, the best of three.
"""

import csv
import io
import json
import random
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import click
import fastavro

from ofd_stream.records.avro_codec import AvroCodec
from ofd_stream.records.envelopes import Envelopes
from ofd_stream.records.files import open_table
from ofd_stream.records.json_codec import JsonCodec
from ofd_stream.records.json_scanning import ScanningJsonCodec
from ofd_stream.records.registry import Registered

RECORDS = 50_000
NAMES = [f"field{i}" for i in range(15)]


def micros(work: Callable[[], object], count: int) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times) / count * 1e6


def report(
    label: str, count: int, ours: Callable[[], object], theirs: Callable[[], object]
) -> None:
    mine, base = micros(ours, count), micros(theirs, count)
    print(f"| {label} | {mine:.1f} | {base:.1f} | {mine / base:.2f} |", flush=True)


def texts(rng: random.Random) -> list[str]:
    return [f"value-{rng.randrange(10 ** (1 + i % 4)):04}" for i in range(len(NAMES))]


def measure_json(label: str, records: list[dict], prefix: str = "") -> None:
    payloads = [json.dumps(record, separators=(",", ":")).encode() for record in records]
    codec, fields = JsonCodec(), [prefix + name for name in NAMES[1:]]
    report(
        f"Read JSON, {label} (`json.loads`)",
        len(payloads),
        lambda: codec.decode(payloads, fields),
        lambda: [json.loads(payload) for payload in payloads],
    )
    if not prefix:
        scanner = ScanningJsonCodec()
        report(
            f"Scan JSON, {label} (`json.loads`)",
            len(payloads),
            lambda: scanner.decode(payloads, fields),
            lambda: [json.loads(payload) for payload in payloads],
        )
    some = payloads[:5000]
    report(
        f"Repair JSON, {label} (`loads`, `dumps`)",
        len(some),
        lambda: [codec.patch(payload, {fields[9]: "repaired"}) for payload in some],
        lambda: [json.dumps(json.loads(payload)) for payload in some],
    )


def measure_avro(records: list[dict]) -> None:
    fields = [{"name": name, "type": ["null", "string"]} for name in NAMES]
    schema = {"type": "record", "name": "Row", "fields": fields}
    parsed, bodies = fastavro.parse_schema(schema), []
    for record in records:
        fastavro.schemaless_writer(body := io.BytesIO(), parsed, record)
        bodies.append(body.getvalue())
    codec = AvroCodec(Registered("AVRO", json.dumps(schema), {}), Envelopes())
    report(
        "Read Avro (`fastavro`)",
        len(bodies),
        lambda: codec.decode(bodies, NAMES[1:]),
        lambda: [fastavro.schemaless_reader(io.BytesIO(body), parsed) for body in bodies],
    )


def measure_csv(path: Path, rows: int) -> None:
    def scan() -> None:
        with path.open(newline="") as stream:
            for _ in csv.reader(stream):
                pass

    def load() -> None:
        with open_table(path) as table:
            table.load()

    def copy() -> None:
        with open_table(path) as table, table.writer(path.with_name("out.csv")) as writer:
            for batch in table.batches(NAMES[1:], 10_000):
                writer.write(batch, {})

    report("Load a CSV table (`csv.reader`)", rows, load, scan)
    report("Read and write CSV in batches (`csv.reader`)", rows, copy, scan)


@click.command()
@click.option("--rows", default=1_000_000, show_default=True, help="Rows of the CSV file.")
def main(rows: int) -> None:
    rng = random.Random(0)
    plain = [dict(zip(NAMES, texts(rng), strict=True)) for _ in range(RECORDS)]
    print("| Work (baseline) | µs a record | Baseline | Ratio |\n|---|---|---|---|")
    measure_json("all text", plain)
    typed = [
        record | {"field1": i, "field2": i / 8, "field3": i % 2 == 0, "field4": None}
        for i, record in enumerate(plain)
    ]
    measure_json("four fields typed or null", typed)
    events = [{"before": None, "after": record, "source": {}, "op": "c"} for record in plain]
    measure_json("Debezium", events, "after.")
    measure_avro(plain[:10_000])
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "in.csv"
        lines = [",".join(record.values()) for record in plain]
        path.write_text("\n".join([",".join(NAMES), *rng.choices(lines, k=rows), ""]))
        measure_csv(path, rows)


if __name__ == "__main__":
    main()
