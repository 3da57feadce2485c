"""A stream of shipments whose country names are real, and whose errors are known.

The ontology has each country's ISO 3166 names. Senders also use the local name, which is right
but which the ontology lacks: telling those from the errors is what the demo shows.
"""

import csv
import gettext
import random
from dataclasses import dataclass
from pathlib import Path

import pycountry

Record = dict[str, str]

RULES = ("code -> country", "code -> currency")
FIELDS = ("shipment", "code", "country", "currency", "kg")

# Code, currency, and the language of the local name if senders use one. Busiest first.
_DESTINATIONS = (
    ("US", "USD", None),
    ("DE", "EUR", "de"),
    ("NL", "EUR", "nl"),
    ("ES", "EUR", "es"),
    ("GB", "GBP", None),
    ("KR", "KRW", None),
    ("CH", "CHF", "de"),
    ("SE", "SEK", "sv"),
    ("CZ", "CZK", None),
    ("NA", "NAD", None),
)
_LOCAL_SHARE = 0.2
_ERROR_SHARE = 0.02


@dataclass(frozen=True)
class Shipment:
    sent: Record
    truth: Record
    error: str | None = None
    """The kind of error in `sent`."""


@dataclass(frozen=True)
class _Country:
    code: str
    currency: str
    names: tuple[str, ...]
    local_name: str | None


def _country(code: str, currency: str, language: str | None) -> _Country:
    entry = dict(pycountry.countries.lookup(code))
    names = tuple(entry[key] for key in ("common_name", "name", "official_name") if key in entry)
    if language is None:
        return _Country(code, currency, names, None)
    catalogue = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language])
    return _Country(code, currency, names, catalogue.gettext(entry["name"]))


class Shipments:
    """The same endless stream on every run."""

    def __init__(self) -> None:
        self._countries = [_country(*destination) for destination in _DESTINATIONS]
        self._weights = [1 / (rank + 4) for rank in range(len(self._countries))]
        self._random = random.Random(1)
        self._number = 1000

    def take(self, count: int) -> list[Shipment]:
        return [self._next() for _ in range(count)]

    def again(self, shipment: Shipment) -> Shipment:
        """Return a new shipment with the same values, right or wrong."""
        number = {"shipment": self._next_number()}
        return Shipment(shipment.sent | number, shipment.truth | number, shipment.error)

    def write_ontology(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(("sense", "value"))
            writer.writerows((c.code, name) for c in self._countries for name in c.names)

    def _next(self) -> Shipment:
        (country,) = self._random.choices(self._countries, self._weights)
        if self._random.random() < _ERROR_SHARE:
            truth = self._record(country, country.names[0])
            kind, wrong = self._error(country)
            return Shipment(truth | wrong, truth, kind)
        if country.local_name and self._random.random() < _LOCAL_SHARE:
            name = country.local_name
        else:
            (name,) = self._random.choices(country.names, (6, 2, 1)[: len(country.names)])
        record = self._record(country, name)
        return Shipment(record, record)

    def _record(self, country: _Country, name: str) -> Record:
        weight = f"{self._random.uniform(0.2, 30):.2f}"
        cells = (self._next_number(), country.code, name, country.currency, weight)
        return dict(zip(FIELDS, cells, strict=True))

    def _next_number(self) -> str:
        self._number += 1
        return f"S{self._number}"

    def _error(self, country: _Country) -> tuple[str, Record]:
        name = country.names[0]
        at = self._random.randrange(1, len(name) - 1)
        other = self._random.choice([c for c in self._countries if c.currency != country.currency])
        return self._random.choice(
            (
                ("typo", {"country": name[:at] + name[at + 1 :]}),
                ("typo", {"country": name[:at] + name[at + 1] + name[at] + name[at + 2 :]}),
                ("other country", {"country": other.names[0]}),
                ("missing", {"country": ""}),
                ("other currency", {"currency": other.currency}),
            )
        )
