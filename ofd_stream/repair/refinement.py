"""Local refinement of sense assignments (Algorithms 6 and 7).

Classes whose rules share a consequent, and which share records, are neighbours in the dependency
graph. An edge weighs the earth mover's distance (EMD) between the shared records' values as the two
senses read them. Where it exceeds θ, a class takes its neighbour's sense if that is the cheapest of
three ways to agree. Each edge is weighed a few times, and a class moves at most once in each pass.
"""

from collections import deque
from collections.abc import Hashable, Mapping
from typing import Generic, NamedTuple, TypeVar

from ofd_stream.ontology.senses import Ontology
from ofd_stream.repair.assignment import sense_frequencies
from ofd_stream.values import Value

K = TypeVar("K", bound=Hashable)

DEFAULT_THETA = 0.0
_NEAR_TIE = 0.1
"""The share of its coverage that a class may give up for records its neighbour has not seen."""


class Disagreement(NamedTuple):
    """How two senses read the same records. Values that neither has are errors either way."""

    first: float
    """Records that only the first sense covers."""
    second: float
    values: int
    """Distinct values that only one of the senses has."""
    shared: bool
    """Whether a value is in both, and so can be the canonical value of both."""

    @property
    def emd(self) -> float:
        """The records to move, at a distance of 1 between different canonical values."""
        return max(self.first, self.second) if self.shared else self.first + self.second


def disagreement(
    counts: Mapping[Value, float], first: str, second: str, ontology: Ontology
) -> Disagreement:
    """Compare two senses on the records that have these value counts."""
    only_first = only_second = 0.0
    values, shared = 0, False
    for value in sorted(counts):
        senses = ontology.senses_of(value)
        if first in senses and second in senses:
            shared = True
        elif first in senses:
            only_first, values = only_first + counts[value], values + 1
        elif second in senses:
            only_second, values = only_second + counts[value], values + 1
    return Disagreement(only_first, only_second, values, shared)


def refine(
    classes: Mapping[K, Mapping[Value, float]],
    senses: Mapping[K, str],
    overlaps: Mapping[tuple[K, K], Mapping[Value, float]],
    ontology: Ontology,
    theta: float = DEFAULT_THETA,
) -> dict[K, str]:
    """Return the classes whose sense should change, with their new senses.

    `classes` holds each class's value counts, and `overlaps`, once for each pair, the counts of the
    records that both hold. Keys are ordered by `repr`, so the result depends on no dict order.
    """
    if all(senses[a] == senses[b] for a, b in overlaps):
        return {}
    graph = _DependencyGraph(classes, senses, overlaps, ontology)
    graph.realign(theta)
    graph.settle_ties()
    return {
        key: new for key, new in zip(graph.keys, graph.senses, strict=True) if new != senses[key]
    }


class _DependencyGraph(Generic[K]):
    """The connected components in which senses differ. A node is a class's index in `keys`."""

    def __init__(
        self,
        classes: Mapping[K, Mapping[Value, float]],
        senses: Mapping[K, str],
        overlaps: Mapping[tuple[K, K], Mapping[Value, float]],
        ontology: Ontology,
    ) -> None:
        import networkx as nx

        graph: nx.Graph[K] = nx.Graph()
        graph.add_edges_from(overlaps)
        mixed = (c for c in nx.connected_components(graph) if len({senses[k] for k in c}) > 1)
        self.keys = sorted((key for component in mixed for key in component), key=repr)
        node = {key: index for index, key in enumerate(self.keys)}
        self.edges: list[dict[int, Mapping[Value, float]]] = []
        for key in self.keys:
            pairs = sorted((node[other], other) for other in graph[key])
            self.edges.append(
                {
                    n: overlaps.get((key, other)) or overlaps.get((other, key), {})
                    for n, other in pairs
                }
            )
        self.senses = [senses[key] for key in self.keys]
        self.counts = [classes[key] for key in self.keys]
        self.coverage = [sense_frequencies(counts, ontology) for counts in self.counts]
        self.ontology = ontology

    def _weight(self, u: int, sense: str, v: int) -> float:
        if sense == self.senses[v]:
            return 0.0
        return disagreement(self.edges[u][v], sense, self.senses[v], self.ontology).emd

    def _load(self, u: int, sense: str) -> float:
        """Return the weight of all of a class's edges, were it given `sense`."""
        return sum(self._weight(u, sense, v) for v in self.edges[u])

    def _support(self, u: int) -> float:
        return self.coverage[u].get(self.senses[u], 0)

    def _can_lead(self, leader: int, u: int) -> bool:
        """Tell whether the leader's sense rests on records besides those that `u` has counted."""
        shared = sense_frequencies(self.edges[leader][u], self.ontology)
        return self._support(leader) > shared.get(self.senses[leader], 0)

    def realign(self, theta: float) -> None:
        """Search breadth first from the heaviest class, taking its heaviest edges first."""
        loads = [self._load(u, sense) for u, sense in enumerate(self.senses)]
        visited: set[int] = set()
        moved: set[int] = set()
        for root in sorted(range(len(loads)), key=lambda u: -loads[u]):
            queue = deque([root] if loads[root] > theta else [])
            while queue:
                u = queue.popleft()
                if u in visited:
                    continue
                visited.add(u)
                weights = {v: self._weight(u, self.senses[u], v) for v in self.edges[u]}
                for v in sorted(
                    (v for v in weights if weights[v] > theta), key=lambda v: -weights[v]
                ):
                    self._align(u, v, moved)
                    queue.append(v)

    def _align(self, u: int, v: int, moved: set[int]) -> None:
        """Move the class that loses less, unless insertions or cell changes are cheaper."""
        if self.senses[u] == self.senses[v]:
            return
        moves = [
            (self._support(a) - self.coverage[a].get(self.senses[b], 0), self._support(a), a, b)
            for a, b in ((u, v), (v, u))
        ]
        reassignment_cost, support, mover, leader = min(moves)
        old, new = self.senses[mover], self.senses[leader]
        conflict = disagreement(self.edges[u][v], old, new, self.ontology)
        ontology_cost, data_cost = conflict.values, conflict.first + conflict.second
        if mover in moved or reassignment_cost > min(ontology_cost, data_cost):
            return
        # The neighbour has counted the shared records and overruled them. It knows nothing of the
        # rest, so one stray record must not turn a class against them.
        unshared_loss = reassignment_cost - conflict.first + conflict.second
        if reassignment_cost > _NEAR_TIE * support and (
            unshared_loss > 0 or self._support(leader) <= support
        ):
            return
        if self._can_lead(leader, mover) and self._load(mover, new) < self._load(mover, old):
            self.senses[mover] = new
            moved.add(mover)

    def settle_ties(self) -> None:
        """Spread each sense, from the least ambiguous class on, to those it covers equally well."""

        def doubt(u: int) -> tuple[int, float]:
            support = self._support(u)
            return sum(f >= support for f in self.coverage[u].values()), -support

        settled: set[int] = set()
        for root in sorted(range(len(self.keys)), key=doubt):
            if root in settled:
                continue
            settled.add(root)
            sense, queue = self.senses[root], deque([root])
            while queue:
                u = queue.popleft()
                for v in self.edges[u]:
                    if v not in settled and self._follows(v, u):
                        self.senses[v] = sense
                        settled.add(v)
                        queue.append(v)

    def _follows(self, u: int, leader: int) -> bool:
        old, new = self.senses[u], self.senses[leader]
        if old == new:
            return True
        if not self.coverage[u].get(new, 0) >= self._support(u) > 0:
            return False
        same_records = not disagreement(self.counts[u], old, new, self.ontology).values
        trusted = same_records or self._can_lead(leader, u)
        return trusted and self._load(u, new) <= self._load(u, old)
