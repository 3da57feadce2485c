"""Which format an ontology file has. Content comes first: a `.owl` may be Turtle or XML."""

import re
from pathlib import Path

from ofd_stream.errors import InputError
from ofd_stream.ontology.source import Format

HEAD_CHARS = 1 << 16
_BY_SUFFIX: dict[str, Format] = {
    **dict.fromkeys((".ttl", ".n3", ".trig"), "turtle"),
    **dict.fromkeys((".nt", ".nq"), "ntriples"),
    **dict.fromkeys((".rdf", ".owl", ".xml"), "rdfxml"),
    **dict.fromkeys((".jsonld", ".json"), "jsonld"),
    **dict.fromkeys((".synonyms", ".syn"), "solr"),
    ".obo": "obo",
}
_TABLES = (".csv", ".tsv", ".tab", ".psv")
_HEADINGS = {"sense", "sense_id", "concept_id", "synonym", "synonyms", "alias", "aliases"}
_XML = re.compile(r"<(\?xml|!--|!DOCTYPE|html|[\w:.-]+\s+[\w:.-]+\s*=)", re.IGNORECASE)
_TURTLE = re.compile(
    r"@(prefix|base)\s|(prefix\s+\S*:|base)\s*<|(<[^<>\s]*>|_:\S+)\s+(a\s|<)", re.I
)
_OBO = re.compile(r"^(format-version:|[ \t]*\[(Term|Typedef|Instance)\]\s*$)", re.MULTILINE)
_JSON = re.compile(r'(\[\s*)?\{\s*["}]|\[\s*[\]\["]')
_OWL_TEXT = re.compile(r"(Prefix|Ontology)(\(|:\s)")


def detect_format(head: str, path: Path) -> Format | None:
    """Return the format of a file that starts with `head`; None is a table, long or wide."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    lines = [line for line in map(str.strip, head.splitlines()) if line and line[0] != "#"]
    content = "\n".join(lines)
    if _XML.match(content):
        return "rdfxml"
    if suffix in _TABLES:
        return None
    if _OWL_TEXT.match(content):
        raise InputError(
            f"{path} is OWL in functional or Manchester syntax, which is not read. Save it as "
            "RDF/XML or Turtle."
        )
    if _TURTLE.match(content):
        return "ntriples" if suffix == ".nq" else "turtle"
    if _JSON.match(content):
        return "obographs" if re.search(r'"graphs"\s*:', content) else "jsonld"
    if _OBO.search(content):
        return "obo"
    return _BY_SUFFIX.get(suffix) or (None if _is_table(lines) else "solr")


def _is_table(lines: list[str]) -> bool:
    """Tell a table from Solr's lists, which have no header, quotes, tabs or semicolons."""
    if not lines or any("=>" in line for line in lines):
        return False
    first = [cell.strip().lower() for cell in lines[0].split(",")]
    is_even = len({line.count(",") for line in lines[:10]}) == 1
    if is_even and _HEADINGS & set(first[:3]):
        return True
    if any(re.search(r'(^|,)"[^"]', line) for line in lines):
        return True
    marked = sum(1 for line in lines if re.search(r"[\t;|]", line))
    return 2 * marked > len(lines) or lines[0].lower().startswith("sep=")
