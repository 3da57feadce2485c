"""What a reader has found in one file so far, and the senses that it comes to."""

from collections import defaultdict
from operator import attrgetter, itemgetter

from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_VALUE_LENGTH
from ofd_stream.ontology import limits
from ofd_stream.ontology.ids import qualify
from ofd_stream.ontology.senses import Sense
from ofd_stream.ontology.source import OntologySource

EXPORT_FORMAT = "1"

_RANKS = {"preferred": 0, "name": 1, "exact": 2}
_ON_REQUEST = 3
_rank_of, _text_of = itemgetter(0), itemgetter(slice(1, None))


class Terms:
    """Labels and links by id, under the source's scopes and languages and the limits."""

    def __init__(self, source: OntologySource) -> None:
        self.source = source
        self.exported = False
        """Our own export: ids and labels are final, and in order."""
        self.schemes: dict[str, str] = {}
        self.left_out: set[str] = set()
        """Obsolete terms, and things that are no concepts."""
        self.filtered = 0
        """Labels that the scopes or languages excluded."""
        self._scopes = _RANKS | dict.fromkeys(source.scopes, _ON_REQUEST)
        self._languages = [tag.lower().replace("_", "-") for tag in source.languages]
        self._ranks: dict[tuple[str, str | None], str | None] = {}
        # A label starts with one character for its rank, which costs far less than a tuple.
        self._labels: defaultdict[str, list[str]] = defaultdict(list)
        self._parents: defaultdict[str, list[str]] = defaultdict(list)
        self._entries = self._chars = 0
        self._ranked = False

    def __bool__(self) -> bool:
        return bool(self._labels)

    @property
    def is_empty(self) -> bool:
        return self._labels.keys() <= self.left_out

    def ids(self) -> list[str]:
        return [term for term in self._labels if term not in self.left_out]

    def mark_exported(self, version: str) -> None:
        if version != EXPORT_FORMAT:
            raise InputError(
                f"{self.source.path} is an export of format {version[:20]!r}, and this version "
                f"reads format {EXPORT_FORMAT}. Upgrade ofd-stream."
            )
        self.exported = True

    def wants(self, language: str) -> bool:
        """Tell whether a table's row in this language is to be read."""
        wanted = not self._languages or self._rank("exact", language) is not None
        self.filtered += not wanted
        return wanted

    def label(self, term: str, text: str, scope: str, language: str | None = None) -> None:
        """Add a label from a format in which order means nothing."""
        try:
            rank = self._ranks[scope, language]
        except KeyError:
            rank = self._ranks[scope, language] = self._rank(scope, language)
        if rank is None:
            self.filtered += 1
        else:
            self._ranked = not self.exported
            self.synonym(term, text, rank)

    def synonym(self, term: str, text: str, rank: str = "\0") -> None:
        """Add a label from a list whose first is the preferred name."""
        if not self.exported:
            text = text.strip()
        if len(text) > MAX_VALUE_LENGTH:
            raise InputError(
                f"{self.source.path}: the label {text[:40]!r}... has {len(text):,} characters, and "
                f"the limit is {MAX_VALUE_LENGTH:,}. Look for a quote that is not closed."
            )
        if text:
            self.count(len(term) + len(text))
            self._labels[term].append(rank + text)

    def leave_out(self, term: str) -> None:
        self.count(len(term))
        self.left_out.add(term)

    def parent(self, term: str, parent: str) -> None:
        self.count(len(term) + len(parent))
        self._parents[term].append(parent)

    def count(self, chars: int) -> None:
        """Account for one more thing held in memory."""
        self._entries += 1
        self._chars += chars
        if self._entries > limits.ENTRIES or self._chars > limits.TEXT_CHARS:
            limits.check_entries(self._entries, self.source.path, "labels and links")
            raise InputError(
                f"{self.source.path}: its labels and ids pass the limit of {limits.TEXT_CHARS:,} "
                "characters. Use the part of it that the field needs."
            )

    def rename(self, names: dict[str, str]) -> None:
        """Give terms other ids, in links too."""
        for table in (self._labels, self._parents):
            for old in names.keys() & table.keys():
                table[names[old]] += table.pop(old)
        for parents in self._parents.values():
            parents[:] = [names.get(parent, parent) for parent in parents]

    def synonyms(self, term: str) -> tuple[str, ...]:
        return self._in_order(self._labels.get(term, []))

    def _in_order(self, labels: list[str]) -> tuple[str, ...]:
        labels.sort(key=None if self._ranked else _rank_of)
        return tuple(dict.fromkeys(map(_text_of, labels)))

    def senses(self, namespace: str | None) -> list[Sense]:
        """Give up the senses, with the file's own ids put in the namespace."""
        left_out, senses = self.left_out, []
        while self._labels:
            term, labels = self._labels.popitem()
            if term in left_out:
                continue
            parents = list(set(self._parents.pop(term, ())).difference((term,)) - left_out)
            scheme = self.source.scheme or self.schemes.get(term)
            if namespace and not self.exported:
                term, parents = qualify(namespace, term), [qualify(namespace, p) for p in parents]
            senses.append(Sense(term, self._in_order(labels), scheme, tuple(sorted(parents))))
        senses.sort(key=attrgetter("id"))
        return senses

    def _rank(self, scope: str, language: str | None) -> str | None:
        """Return what sorts a label: by scope, then by language. None if it is not wanted."""
        if scope not in self._scopes:
            return None
        wanted = self._languages or ["en"]
        tag = (language or "").lower().replace("_", "-") + "-"
        place = next((i for i, want in enumerate(wanted) if tag.startswith(want + "-")), None)
        if place is None:
            if language and self._languages:
                return None
            place = len(wanted) + bool(language)
        return chr(self._scopes[scope] * 32 + min(place, 31))
