"""The Ontology Functional Dependency."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, order=True)
class Rule:
    """Records that agree on the antecedent have consequent values that share one sense.

    The antecedent is kept sorted, so `a, b -> c` and `b, a -> c` are one rule with one state.
    """

    antecedent: tuple[str, ...]
    consequent: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "antecedent", tuple(sorted(set(self.antecedent))))

    @property
    def fields(self) -> tuple[str, ...]:
        return (*self.antecedent, self.consequent)

    def __str__(self) -> str:
        """Return the rule as a rules file spells it."""
        left = ", ".join(map(_quote, self.antecedent))
        return f"{left} -> {_quote(self.consequent)}".lstrip()


def _quote(field: str) -> str:
    special = any(mark in field for mark in (",", "#", '"', "->", "=>", "→", "⇒", "\n", "\r"))
    if field and not special and field == field.strip():
        return field
    return '"' + field.replace('"', '""') + '"'
