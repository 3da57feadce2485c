"""Runs the real engine window by window, with a clock that the test advances."""

from collections import defaultdict

from ofd_stream.embedded.runtime import Runtime
from ofd_stream.engine.census import stored_classes
from ofd_stream.engine.drafts import Origin
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.settings import CleaningSettings
from ofd_stream.events import OntologyEntry
from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.records.objects import flatten_object, patch_object, read_objects
from ofd_stream.rules.parsing import parse_rules


def ontology(**senses):
    return Ontology(Sense(name, tuple(values)) for name, values in senses.items())


def rows(code, **counts):
    """Return records of one class: `rows("US", USA=3)`."""
    return [{"code": code, "country": name} for name, n in counts.items() for _ in range(n)]


class Dicts:
    def __init__(self, records):
        self.records = records

    def origin(self, row):
        return Origin(topic="test", partition=0, offset=row)

    def flatten(self, row):
        return flatten_object(self.records[row])

    def can_write(self, row, field, value):
        return not self.records[row].get("frozen")


class MemoryStore:
    """ClassStore's plain twin. Opening RocksDB syncs the disk, which would slow these tests."""

    def __init__(self):
        self._entries = {}

    def get(self, key):
        return self._entries.get(key)

    def get_many(self, keys):
        return list(map(self.get, keys))

    def write(self, entries):
        self._entries.update(entries)

    def scan(self, start=b"\x01"):
        return iter(
            sorted((k, v) for k, v in self._entries.items() if k >= start and v is not None)
        )


class Driver:
    def __init__(self, rules="code -> country", ontologies=None, partitions=3, **settings):
        parsed = tuple(parse_rules(rules.split(";")))
        self.configured = Plan(parsed, ontologies or {}, CleaningSettings(**settings))
        self.stores = [MemoryStore() for _ in range(partitions)]
        self.events = defaultdict(list)
        self.entries = []
        self.now = 1000.0
        self.restart()

    def restart(self):
        """Drop everything that is not stored, and take up the decisions."""
        plan = self.configured.curated(self.entries, [])
        self.runtime = Runtime(plan, self.stores, [self._listen], lambda: self.now)

    def decide(self, proposal, status):
        fields = proposal.model_dump(include={"id", "field", "value", "sense"})
        self.entries.append(OntologyEntry(**fields, status=status))
        self.restart()

    def window(self, records):
        """Clean one window and return its records."""
        batch = read_objects(records, self.runtime.plan.fields)
        self.outcome = self.runtime.clean(batch, Dicts(records))
        changes = self.outcome.changes
        return [patch_object(r, changes[i]) if i in changes else r for i, r in enumerate(records)]

    def classes(self):
        return {
            (antecedent, consequent, key): state
            for store in self.stores
            for antecedent, consequent, key, state in stored_classes(store)
        }

    def state(self, key):
        [state] = [state for (_, _, name), state in self.classes().items() if name == key]
        return state

    def _listen(self, topic, events):
        self.events[topic] += events
