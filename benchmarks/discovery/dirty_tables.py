"""Seeded dirty tables with their truth. Real rules are mixed with look-alike tendencies."""

import random
import string
from collections.abc import Sequence
from dataclasses import dataclass

Rows = list[list[str]]


@dataclass(frozen=True)
class DirtyTable:
    names: list[str]
    truth: Rows
    dirty: Rows


class Source(random.Random):
    def word(self) -> str:
        pairs = (self.choice("bcdfghklmnprstvz") + self.choice("aeiou") for _ in range(5))
        return "".join(pairs)[: self.randint(6, 10)].title()

    def words(self, count: int) -> list[str]:
        return [self.word() for _ in range(count)]

    def skewed(self, items: Sequence):
        return items[int(len(items) * self.random() ** 2.5)]

    def mostly(self, share: float, usual: str, others: Sequence[str]) -> str:
        return usual if self.random() < share else self.skewed(others)

    def spoil(self, names: str, truth: Rows, fields: str, rate: float) -> DirtyTable:
        """Give cells of these fields a typo, or as often the value of another row."""
        header, dirty = names.split(), [list(row) for row in truth]
        for column in map(header.index, fields.split()):
            for row in (row for row in dirty if self.random() < rate):
                text, at = row[column], self.randrange(len(row[column]))
                typo = text[:at] + self.choice(string.ascii_lowercase) + text[at + 1 :]
                row[column] = self.choice([typo, self.choice(truth)[column]])
        return DirtyTable(header, truth, dirty)


def taxes(rows: int, rate: float, seed: int = 0) -> DirtyTable:
    """Real: zip -> city, state; area -> state; state, married -> exemption. Not: city -> state."""
    source = Source(seed)
    states, cities, first_names = source.words(30), source.words(rows // 25), source.words(200)
    home = {city: source.skewed(states) for city in cities}
    zips = []
    for number in range(rows // 10):
        city = source.choice(cities)
        zips.append((str(10_000 + 7 * number), city, source.mostly(0.9, home[city], states)))
    exemptions = {state: str(500 * source.randint(1, 12)) for state in states}
    truth = []
    for _ in range(rows):
        code, city, state = source.skewed(zips)
        name, married = source.skewed(first_names), source.choice(["yes", "no"])
        gender = source.mostly(0.6, "FM"[len(name) % 2], "FM")
        area = str(200 + 4 * states.index(state) + source.randrange(4))
        exemption = exemptions[state] if married == "yes" else "0"
        salary = str(1000 * source.randint(10, 99))
        truth.append([name, gender, area, code, city, state, married, exemption, salary])
    names = "name gender area zip city state married exemption salary"
    return source.spoil(names, truth, "zip city state exemption", rate)


def products(rows: int, rate: float, seed: int = 0) -> DirtyTable:
    """Real: maker_id -> maker, town, region. Not: maker_id -> size; style -> strength."""
    source = Source(seed)
    regions, towns, styles = source.words(40), source.words(rows // 8), source.words(60)
    region = {town: source.skewed(regions) for town in towns}
    sizes = ["12 oz", "16 oz", "24 oz", "19 oz", "8 oz"]
    makers = []
    for number in range(rows // 5):
        town = source.skewed(towns)
        place = [town, source.mostly(0.95, region[town], regions)]
        makers.append(([str(number), f"{source.word()} Works", *place], source.skewed(sizes)))
    strengths = [f"0.0{n}" for n in range(40, 99)]
    usual = {style: source.choice(strengths) for style in styles}
    truth = []
    for number in range(rows):
        (maker, size), style = source.skewed(makers), source.skewed(styles)
        traits = source.mostly(0.75, size, sizes), source.mostly(0.5, usual[style], strengths)
        truth.append([str(number), source.word(), style, *traits, *maker])
    names = "id product style size strength maker_id maker town region"
    return source.spoil(names, truth, "maker town region", rate)


def films(rows: int, rate: float, seed: int = 0) -> DirtyTable:
    """No real rule: a director mostly keeps to a country, a writer and a studio; and so on."""
    source = Source(seed)
    countries, studios, writers = source.words(25), source.words(80), source.words(rows)
    languages = {country: source.word() for country in countries}
    directors = [
        (source.word(), source.mostly(0.6, countries[0], countries), source.word(), studio)
        for studio in source.choices(studios, k=rows // 4)
    ]
    truth = []
    for _ in range(rows):
        director, country, writer, studio = source.skewed(directors)
        country = source.mostly(0.85, country, countries)
        language = source.mostly(0.8, languages[country], list(languages.values()))
        crew = source.mostly(0.6, writer, writers), source.mostly(0.7, studio, studios)
        kind = source.mostly(0.97, "feature", ["short", "series", "serial"])
        year = str(source.randint(1960, 2020))
        truth.append([source.word(), year, director, *crew, country, language, kind])
    return source.spoil("title year director writer studio country language kind", truth, "", rate)
