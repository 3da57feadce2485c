"""Nothing is fetched, bombs are refused, and any bytes give senses or an InputError."""

import contextlib
import gzip
import json
import random
import socket
import subprocess
import sys

import pytest

from ofd_stream.errors import InputError
from ofd_stream.ontology import limits
from tests.ontology.samples import TURTLE_HEAD, WRITERS, XML_ROOT, load, sample

CLASS = '<owl:Class rdf:about="a:1"><rdfs:label>{}</rdfs:label></owl:Class></rdf:RDF>'


@pytest.fixture
def bait():
    """The address of our own loopback listener. The test fails if anything connected to it."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield f"http://127.0.0.1:{server.getsockname()[1]}/more"
        with pytest.raises(BlockingIOError):
            server.accept()


def test_imports_and_external_dtds_are_not_followed(tmp_path, bait):
    files = {
        "a.ttl": f'{TURTLE_HEAD} ex:o owl:imports <{bait}> . ex:1 rdfs:label "a" .',
        "a.obo": f"import: {bait}\n[Term]\nid: A:1\nname: a\n",
        "a.owl": f'<!DOCTYPE rdf:RDF SYSTEM "{bait}">{XML_ROOT}{CLASS.format("a")}',
        "b.owl": f'<!DOCTYPE r [<!ENTITY % p SYSTEM "{bait}">%p;]>{XML_ROOT}{CLASS.format("a")}',
    }
    for name, text in files.items():
        assert load(tmp_path, name, text).knows("a")


def test_remote_contexts_and_external_entities_are_refused(tmp_path, bait):
    (local := tmp_path / "private").write_text('{"@context": {}}')
    for address in (bait, local.as_uri()):
        for context in (address, [address], {"@version": 1.1, "@import": address}):
            with pytest.raises(InputError, match="never fetched"):
                load(tmp_path, "a.jsonld", json.dumps({"@context": context, "@id": "a:1"}))
        text = f'<!DOCTYPE r [<!ENTITY e SYSTEM "{address}">]>{XML_ROOT}{CLASS.format("&e;")}'
        with pytest.raises(InputError, match="never read"):
            load(tmp_path, "a.owl", text)


def _bombs():
    """Yield a file's name, its content and a part of the refusal."""
    laughs = [f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10)]
    laughs.insert(0, '<!ENTITY e0 "ha">')
    body = XML_ROOT + CLASS.format("&e10;")
    yield "laughs.owl", f"<!DOCTYPE r [{''.join(laughs)}]>{body}", "expands past"
    yield "backwards.owl", f"<!DOCTYPE r [{''.join(laughs[::-1])}]>{body}", "before it is declared"
    wide = f'<!DOCTYPE r [<!ENTITY e "{"x" * 4000}">]>{XML_ROOT}'
    yield "quadratic.owl", wide + CLASS.format("&e;" * 500_000), "times as large"
    yield "attribute.owl", f'{wide}<owl:Class rdf:about="{"&e;" * 500_000}"/>', "amplification"
    yield "deep.owl", XML_ROOT + "<ex:a>" * 100_000, "deeper"
    yield "deep.jsonld", '{"a":' * 100_000, "levels"
    chain = {f"t{i}": f"t{i + 1}:x" for i in range(50_000)}
    yield "chain.jsonld", json.dumps({"@context": chain}), "builds on more"
    yield "deep.json", '{"graphs":' + "[" * 100_000, "levels"
    nested = f"<a:a> <a:b> {'<<( <a:a> <a:b> ' * 100_000}<a:c>{' )>>' * 100_000} ."
    yield "terms.ttl", nested, "triple terms"
    yield "lists.ttl", "<a:a> <a:b> " + "(" * 5_000_000, "open brackets"
    yield "zeros.ttl.gz", gzip.compress(b" " * (1 << 24)) * 200, "bomb"
    yield "line.obo", "[Term]\nname: " + "x" * 2_000_000, "longer than"
    yield "label.txt", "a, " + "x" * 40_000, "the limit is"
    yield "cells.csv", "sense,value\n" + "1,a\n" * 5_000_001, "more cells"
    yield "cells.synonyms", "a,b\n" * 5_000_001, "more cells"
    yield "columns.csv", "a," * 20_000, "more columns"


UNDER_A_CAP = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from ofd_stream.errors import InputError
from ofd_stream.ontology.loading import OntologySource, load_ontology
for path in sys.argv[1:]:
    try:
        print(json.dumps(len(load_ontology([OntologySource(path=path)])) * "loaded"))
    except InputError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory cap")
def test_bombs_are_refused_under_a_memory_cap(tmp_path):
    expected = {}
    for name, content, message in _bombs():
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        expected[tmp_path / name] = message
    command = [sys.executable, "-c", UNDER_A_CAP, *expected]
    run = subprocess.run(command, capture_output=True)
    assert run.returncode == 0, run.stderr
    for line, message in zip(run.stdout.splitlines(), expected.values(), strict=True):
        assert message in json.loads(line)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("limit", "value"), [("ENTRIES", 5), ("FILE_BYTES", 50), ("TEXT_CHARS", 50)]
)
def test_every_format_obeys_the_size_limits(tmp_path, monkeypatch, name, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="limit"):
        load(tmp_path, name, sample(name))


def test_brackets_and_escapes_in_json_strings_are_no_nesting(tmp_path):
    nodes = [{"id": f"A:{i}", "lbl": '[{"\\' * 300 + "x" * i} for i in range(200)]
    assert len(load(tmp_path, "a.json", json.dumps({"graphs": [{"nodes": nodes}]}))) == 200


MARKS = [*(bytes([c]) for c in b"\"'\\,;|\t\n\r\0\xff[]{}<>&#!:@= "), b"=>", b"\\ud800", b"1e999"]
MARKS += [b"null", b"_:b", b"\xef\xbb\xbf", b"\x1f\x8b", b"\x1b[2J"]


def mutated(data: bytes, generator: random.Random) -> bytes:
    for _ in range(generator.randint(1, 4)):
        start, other = generator.randint(0, len(data)), generator.randint(0, len(data))
        end = start + generator.choice([0, 0, 1, 8, 60, len(data)])
        new = generator.choice(
            [b"", generator.choice(MARKS), generator.randbytes(2), data[other : other + 30]]
        )
        data = data[:start] + new + data[end:]
    return data


@pytest.mark.parametrize("name", WRITERS)
def test_any_bytes_give_senses_or_an_input_error(tmp_path, name):
    generator, loaded = random.Random(name), 0
    for _ in range(300):
        with contextlib.suppress(InputError):
            ontology = load(tmp_path, name, mutated(sample(name).encode(), generator))
            assert all(sense.synonyms and all(sense.synonyms) for sense in ontology)
            assert ontology.version
            loaded += 1
    assert 0 < loaded < 300
