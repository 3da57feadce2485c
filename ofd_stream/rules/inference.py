"""What follows from a set of rules: closure (Alg. 1), implication and minimal cover.

Three axioms are sound and complete for OFDs:

    Identity       X -> X
    Decomposition  X -> Y and Z within Y give X -> Z
    Composition    X -> Y and Z -> W give XZ -> YW

Transitivity is not among them. `a -> b` lets a class spell b in two ways, which are two classes of
`b -> c`, so nothing follows for c. A rule therefore follows only from one with the same consequent
and part of its antecedent, and the closure takes a single pass, linear in the size of the rules.
"""

from collections.abc import Iterable

from ofd_stream.rules.rule import Rule


def closure(fields: Iterable[str], rules: Iterable[Rule]) -> frozenset[str]:
    """Return the fields that `fields` determine under the rules, themselves included."""
    given = frozenset(fields)
    return given | {rule.consequent for rule in rules if given.issuperset(rule.antecedent)}


def implies(rules: Iterable[Rule], rule: Rule) -> bool:
    """Tell whether every table that satisfies `rules` satisfies `rule`, under any ontology."""
    return rule.consequent in closure(rule.antecedent, rules)


def redundant(rules: Iterable[Rule]) -> dict[Rule, Rule]:
    """Map each rule that another implies to one that does so and is not redundant itself."""
    distinct = list(dict.fromkeys(rules))
    kept: dict[str, list[Rule]] = {}
    causes: dict[Rule, Rule] = {}
    for rule in sorted(distinct, key=lambda rule: len(rule.antecedent)):
        rivals = kept.setdefault(rule.consequent, [])
        fields = set(rule.antecedent)
        if cause := next((r for r in rivals if fields.issuperset(r.antecedent)), None):
            causes[rule] = cause
        else:
            rivals.append(rule)
    return {rule: causes[rule] for rule in distinct if rule in causes}


def minimal_cover(rules: Iterable[Rule]) -> list[Rule]:
    """Return the fewest rules that imply all of `rules`, in their order. The cover is unique."""
    proper = [rule for rule in dict.fromkeys(rules) if rule.consequent not in rule.antecedent]
    implied = redundant(proper)
    return [rule for rule in proper if rule not in implied]
