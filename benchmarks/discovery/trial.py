"""One timed search, from the file's name to the rules, in a process of its own."""

import functools
import multiprocessing
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.discovery.tables import Case, generate

Numbered = tuple[tuple[int, ...], int]
"""A rule by column numbers."""
Found = Iterable[tuple[Iterable[int], int]]
_REPEAT_FOR_SECONDS = 3
_MAX_REPEATS = 7


@dataclass(frozen=True)
class Trial:
    seconds: float
    """CPU time of all threads, the least of the repeats."""
    megabytes: float
    """The process's peak resident memory."""
    rules: frozenset[Numbered]


def hyfd(case: Case) -> Callable[[], Found]:
    """Search, and return a function that lists the rules: that part is not timed."""
    import desbordante

    miner = desbordante.fd.algorithms.HyFD()
    miner.load_data(table=(str(case.path), case.delimiter, False))
    miner.execute(threads=1)
    return lambda: ((fd.lhs_indices, fd.rhs_index) for fd in miner.get_fds())


def fastofd(case: Case, ontology: str = "", off: tuple[str, ...] = ()) -> Callable[[], Found]:
    """Do as `hyfd`, without the optimisations in `off`.

    `ontology` is "read" to parse the case's ontologies each time, and "kept" to do it once.
    """
    from ofd_stream.discovery.fastofd import minimal_rules
    from ofd_stream.discovery.workspace import Optimisations
    from ofd_stream.records.files import open_table
    from ofd_stream.records.options import FileOptions

    paths = case.ontologies if ontology else {}
    load = _ontology if ontology == "kept" else _ontology.__wrapped__
    ontologies = {name: load(path) for name, path in paths.items()}
    with open_table(case.path, FileOptions(header=False)) as file:
        table = file.load()
    using = Optimisations(**dict.fromkeys(off, False))
    rules = minimal_rules(table, ontologies, optimisations=using)
    if rules.stopped:
        raise RuntimeError(rules.stopped)
    index = {name: number for number, name in enumerate(table.columns)}
    return lambda: (([index[f] for f in r.antecedent], index[r.consequent]) for r in rules)


@functools.cache
def _ontology(path: Path):
    from ofd_stream.ontology.loading import load_ontology
    from ofd_stream.ontology.source import OntologySource

    return load_ontology([OntologySource(path=path)])


def run(search: Callable[..., Callable[[], Found]], case: Case, limit: float, **options):
    """Return the Trial, or None if one search takes more than `limit` seconds of CPU time."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_measure, args=(sender, search, case, limit, options))
    child.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        child.join()
        if child.exitcode != -signal.SIGPROF:
            raise RuntimeError(f"{case.name}: the search ended with {child.exitcode}") from None
        return None
    finally:
        child.kill()
        child.join()


def _measure(sender, search, case: Case, limit: float, options) -> None:
    with TemporaryDirectory() as directory:
        search(generate(Path(directory), 100, 5), **options)
    times: list[float] = []
    while sum(times) < _REPEAT_FOR_SECONDS and len(times) < _MAX_REPEATS:
        signal.setitimer(signal.ITIMER_PROF, limit)  # its signal ends the process, even in C++
        started = time.process_time()
        listing = search(case, **options)
        times.append(time.process_time() - started)
        signal.setitimer(signal.ITIMER_PROF, 0)
    megabytes = _peak_megabytes()
    rules = frozenset((tuple(sorted(left)), right) for left, right in listing())
    sender.send(Trial(min(times), megabytes, rules))


def _peak_megabytes() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1 << 20)
    # Linux's ru_maxrss would start from the parent's peak.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
