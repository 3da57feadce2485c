import json
import random
import subprocess
from pathlib import Path

import pytest

from ofd_stream.errors import InputError
from ofd_stream.rules.parsing import parse_rule, parse_rules
from ofd_stream.rules.reading import read_rules
from ofd_stream.rules.rule import Rule

PIECES = ["a", "b c", " ", ",", "#", '"', "->", "=>", "→", "⇒", "-", ">", "=", ".", "é", "\t"]


@pytest.mark.parametrize(
    "text", ["a, b -> c", "b,a->c", " a , b → c # why", "a, b ⇒ c", 'a, "b", a => c']
)
def test_spellings_of_one_rule(text):
    assert parse_rule(text) == Rule(("a", "b"), "c")


def test_several_consequents_and_an_empty_antecedent():
    assert list(map(str, parse_rules(["a -> b, c", "", "# note", "-> d", "a -> b"]))) == [
        "a -> b",
        "a -> c",
        "-> d",
    ]


def test_every_bad_line_is_reported_with_its_number():
    with pytest.raises(InputError) as raised:
        parse_rules(["a b", "a -> b", "a -> b -> c", "a, -> b", "a -> a", '"a -> b'], "r.txt")
    causes = "no arrow", "more than one arrow", "lacks a field", "both sides", "unclosed quote"
    lines = str(raised.value).splitlines()
    for line, number, cause in zip(lines[:-1], (1, 3, 4, 5, 6), causes, strict=True):
        assert line.startswith(f"r.txt, line {number}:")
        assert cause in line


def test_any_field_names_survive_printing():
    rng = random.Random(0)
    for _ in range(2000):
        *left, right = {"".join(rng.choices(PIECES, k=rng.randint(0, 4))) for _ in range(3)}
        rule = Rule(tuple(left), right)
        assert parse_rule(str(rule)) == rule


def test_any_bytes_give_rules_or_our_own_error(tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "rules.txt", set()
    pieces = [*map(str.encode, PIECES), b"\n", b"\r", b"\xff", b"\x00", b'{"rules"', b"a->b\n"]
    for _ in range(1500):
        path.write_bytes(b"".join(rng.choices(pieces, k=rng.randint(0, 8))))
        try:
            outcomes.add(bool(read_rules(path)))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, False, "refused"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_a_file_may_have_a_bom_and_any_line_end(tmp_path, encoding, end):
    path = tmp_path / "rules.txt"
    path.write_bytes(f"a → b{end}# note{end}c -> d{end}".encode(encoding))
    assert read_rules(path) == [Rule(("a",), "b"), Rule(("c",), "d")]


def test_a_file_may_be_the_json_of_discover(tmp_path):
    path = tmp_path / "rules.json"
    path.write_text(json.dumps({"rules": [{"antecedent": ["a,b"], "consequent": "c", "error": 0}]}))
    assert read_rules(path) == [Rule(("a,b",), "c")]


def test_the_systems_own_python_parses_rules():
    """Debian 12 has Python 3.11.2, whose possessive repeats are faulty."""
    python, recent = "/usr/bin/python3", "import sys; sys.exit(sys.version_info < (3, 11))"
    if not Path(python).exists() or subprocess.call([python, "-c", recent]):
        pytest.skip("the system has no Python 3.11 or later")
    code = "from ofd_stream.rules.parsing import parse_rule; print(parse_rule('b,a-1=>c'))"
    said = subprocess.check_output([python, "-B", "-c", code], cwd=Path(__file__).parents[2])
    assert said == b"a-1, b -> c\n"
