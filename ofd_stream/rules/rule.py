"""The Ontology Functional Dependency."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True, order=True)
class Rule:
    """Records that agree on the antecedent have consequent values that share one sense.

    The antecedent is kept sorted, so `a, b -> c` and `b, a -> c` are one rule with one state.
    """

    antecedent: tuple[str, ...]
    consequent: str
    _text: str = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "antecedent", tuple(sorted(set(self.antecedent))))
        left = ", ".join(map(_quote, self.antecedent))
        object.__setattr__(self, "_text", f"{left} -> {_quote(self.consequent)}".lstrip())

    def __hash__(self) -> int:
        return hash(self._text)

    @property
    def fields(self) -> tuple[str, ...]:
        return (*self.antecedent, self.consequent)

    def __str__(self) -> str:
        """Return the rule as a rules file spells it."""
        return self._text


def _quote(name: str) -> str:
    special = any(mark in name for mark in (",", "#", '"', "->", "=>", "→", "⇒", "\n", "\r"))
    if name and not special and name == name.strip():
        return name
    return '"' + name.replace('"', '""') + '"'
