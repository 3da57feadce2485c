import codecs
import csv
import io
import random
from contextlib import ExitStack

import pytest

from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_VALUE_LENGTH, MIB
from ofd_stream.records import csv_arrow, lines
from ofd_stream.records.csv_layout import detect_layout
from ofd_stream.records.files import open_table
from ofd_stream.records.options import FileOptions
from ofd_stream.records.source import open_source
from ofd_stream.values import OPAQUE, from_python
from tests.records.random_json import mutate
from tests.records.tables import can_write, columns_of, load, rewrite, survives, unreadable

PLAIN = "code,country,zip\nCI,Côte d’Ivoire,01907\nNA,Namibia,None\nUS,USB,1.10\n"
EXPECTED = {
    "code": ["CI", "NA", "US"],
    "country": ["Côte d’Ivoire", "Namibia", "USB"],
    "zip": ["01907", "None", "1.10"],
}
FORMS = {
    "plain": PLAIN,
    "semicolons": PLAIN.replace(",", ";"),
    "tabs": PLAIN.replace(",", "\t"),
    "pipes": PLAIN.replace(",", "|"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "doubled cr": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.rstrip(),
    "empty rows": "\n \n" + PLAIN.replace("\n", "\n\n,,\n"),
    "title": "Countries of the world\n\n" + PLAIN,
    "padded title": "Countries,,\nMade 2024,,\n,,\n" + PLAIN,
    "title with a comma": "Countries, 2024\n" + PLAIN,
    "title with commas over semicolons": "Countries, all, 2024\n" + PLAIN.replace(",", ";"),
    "comments": "# a, b, c, d\n# more\n" + PLAIN,
    "excel hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "all quoted": '"' + PLAIN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "space after commas": PLAIN.replace(",", ", "),
    "header in other case": PLAIN.replace("code,country", " Code ,COUNTRY"),
    "comma ends rows": PLAIN.replace("\n", ",\n").replace("zip,", "zip"),
    "comma ends header": PLAIN.replace("zip", "zip,"),
    "dos end of file": PLAIN + "\x1a",
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "in.csv"


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_alike_and_is_written_back_as_it_came(path, form):
    for encoding in ENCODINGS:
        path.write_bytes(FORMS[form].encode(encoding))
        assert load(path, list(EXPECTED)) == EXPECTED, encoding
        rewrite(path, path, {2: {"country": "États-Unis"}})
        assert path.read_bytes() == FORMS[form].replace("USB", "États-Unis").encode(encoding)


def test_guesses_are_announced(path, caplog):
    path.write_bytes(FORMS["title"].encode("cp1252"))
    load(path)
    assert "read as cp1252: line 4 has 'Côte'" in caplog.text
    assert "line 3 is taken as the header" in caplog.text
    caplog.clear()
    assert load(path, encoding="cp1252", header_line=3) == EXPECTED
    assert not caplog.text


def test_two_possible_separators_are_an_error_until_one_is_chosen(path):
    path.write_text("1,5;2,5\n3,5;4,5\n")
    with pytest.raises(InputError, match="--delimiter"):
        load(path, header=False)
    expected = {"column1": ["1,5", "3,5"], "column2": ["2,5", "4,5"]}
    assert load(path, header=False, delimiter=";") == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a;b\n1,5;2,5\n3,5;4,5\n", {"a": ["1,5", "3,5"], "b": ["2,5", "4,5"]}),
        ("a,b\nx|y|z,1\nx|y|w,2\n", {"a": ["x|y|z", "x|y|w"], "b": ["1", "2"]}),
        (
            "a,b\nx|y|z,1\nx|y|w,2\nx|y|v\n",
            {"a": ["x|y|z", "x|y|w", OPAQUE], "b": ["1", "2", OPAQUE]},
        ),
        (",a\n0,x\n", {"column1": ["0"], "a": ["x"]}),
        ("a,b,,,\n1,2,,,\n", {"a": ["1"], "b": ["2"], **{f"column{i}": [""] for i in (3, 4, 5)}}),
        (
            "a,b,,\n1,x,y,z\n2,x,y,z\n",
            {"a": ["1", "2"], "b": ["x", "x"], "column3": ["y", "y"], "column4": ["z", "z"]},
        ),
        ("#,a\n1,x\n", {"#": ["1"], "a": ["x"]}),
        ('a,b\n"say \\"hi\\"",1\n', {"a": ['say "hi"'], "b": ["1"]}),
        ('a\tb\n"Weird" Al\t1\n', {"a": ['"Weird" Al'], "b": ["1"]}),
        ("a,b\n\x001, x\u2028y \n", {"a": [from_python("\x001")], "b": [" x\u2028y "]}),
        ("a,b\n", {"a": [], "b": []}),
    ],
)
def test_look_alike_layouts(path, text, expected):
    path.write_text(text)
    assert load(path) == expected


def test_unclear_columns_are_errors(path):
    path.write_text("a,a,Name,NAME,country\n1,2,3,4,5\n")
    for fields, message in [
        (["a"], "several columns named 'a'"),
        (["name"], "could mean"),
        (["contry"], "Did you mean 'country'"),
        (["country", "Country"], "same column"),
    ]:
        with pytest.raises(InputError, match=message):
            load(path, fields)
    assert load(path, ["a (column2)", "NAME"]) == {"a (column2)": ["2"], "NAME": ["4"]}


def test_bad_rows_are_reported_by_line_and_not_lost(path, caplog):
    long = b"x" * (MAX_VALUE_LENGTH + 1)
    data = b'a,b\n1,"two\nlines"\n2\n3,x,y\n4,"open\n5,\xc3\xa9\n6,\xff\n\n7,%b\n8,last\n' % long
    path.write_bytes(data)
    expected = {4: "ragged", 5: "ragged", 6: "quoting", 8: "encoding", 10: "value-too-long"}
    assert unreadable(path, ["a", "b"]) == expected
    assert [b for b in load(path)["b"] if b != OPAQUE] == ["two\nlines", "é", "last"]
    assert "line 5: the row has 3 cells, not 2" in caplog.text
    rewrite(path, path, {7: {"b": "end"}})
    assert path.read_bytes() == data.replace(b"last", b"end")


def test_the_other_cells_of_a_repaired_row_keep_their_bytes(path):
    path.write_bytes(b'a,b,c\r\n"1",x,"q ""q"""\n5" disk,"x",""\r\n')
    rewrite(path, path, {0: {"b": 'y,"z"'}, 1: {"b": "y", "c": from_python(7)}})
    assert path.read_bytes() == b'a,b,c\r\n"1","y,""z""","q ""q"""\n5" disk,"y","7"\r\n'


def test_a_character_with_two_spellings_keeps_its_own(path):
    path.write_bytes(b"a,b\n\xfb\xfc\x83|,x\n")
    assert "髙".encode("cp932") != b"\xfb\xfc"
    rewrite(path, path, {0: {"b": "y"}}, encoding="cp932")
    assert path.read_bytes() == b"a,b\n\xfb\xfc\x83|,y\n"


def test_a_value_outside_the_code_page_cannot_be_written(path):
    path.write_bytes(PLAIN.encode("cp1252"))
    assert can_write(path, 0, "country", "é")
    assert not can_write(path, 0, "country", "日本")


def random_csv(rng):
    pieces = ["a", "b", "é", " ", '"', ",", "\n", "\r\n", "NA", "", ""]
    rows = [
        ["".join(rng.choices(pieces, k=rng.randrange(3))) for _ in range(3)]
        for _ in range(rng.randint(1, 30))
    ]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    end = rng.choice(["\n", "\r\n"])
    csv.writer(text, quoting=quoting, lineterminator=end).writerows([["x", "y", "z"], *rows])
    return text.getvalue().encode(), [row for row in rows if "".join(row).strip()]


def test_random_tables_are_read_and_repaired_across_block_ends(path, monkeypatch):
    monkeypatch.setattr(lines, "_BLOCK", 13)
    rng = random.Random(0)
    for _ in range(150):
        data, rows = random_csv(rng)
        path.write_bytes(data)
        if rows:
            row, column, value = rng.randrange(len(rows)), rng.randrange(3), rng.choice('n",')
            rows[row][column] = value
            rewrite(path, path, {row: {"xyz"[column]: value}}, size=rng.randint(1, 9))
        assert load(path) == {name: [row[i] for row in rows] for i, name in enumerate("xyz")}


def test_any_bytes_are_refused_or_written_back_unchanged(path, monkeypatch):
    monkeypatch.setattr(lines, "_BLOCK", 29)
    rng, accepted = random.Random(1), 0
    for _ in range(300):
        data = rng.choice(
            [random_csv(rng)[0], rng.choice([*FORMS.values()]).encode(rng.choice(ENCODINGS))]
        )
        data = mutate(rng, data) if rng.random() < 0.9 else rng.randbytes(rng.randrange(40))
        accepted += survives(path, data)
    assert accepted > 150


def load_with_arrow(path, wanted):
    with ExitStack() as stack:
        text = lines.TextSource(open_source(path, stack), None, stack)
        layout = detect_layout(text, FileOptions(delimiter=",", header_line=1))
        table = csv_arrow.load_regular(text, layout, {layout.names[i]: i for i in wanted})
        return table and columns_of(table)


def test_the_arrow_reader_agrees_with_the_plain_one_or_declines(path):
    rng, agreed = random.Random(2), 0
    for _ in range(400):
        header, body = random_csv(rng)[0].split(b"\n", 1)
        body = mutate(rng, body) if rng.random() < 0.6 else body
        path.write_bytes(rng.choice([b"", codecs.BOM_UTF8]) + header + b"\n" + body)
        try:
            fast = load_with_arrow(path, rng.sample(range(3), rng.randint(1, 3)))
        except InputError:
            continue
        if fast:
            agreed += 1
            assert fast == load(path, list(fast), delimiter=",", header_line=1)
    assert agreed > 150


def test_a_quoted_line_end_survives_the_end_of_an_arrow_block(path):
    filler = b"1,%b\n" % (b"x" * 1021)
    path.write_bytes(b"a,b\n" + filler * (4 * MIB // 1024 - 1) + b'2,"%b\r\nz"\n' % (b"y" * 1020))
    assert load(path)["b"][-1] == "y" * 1020 + "\r\nz"


def test_batches_have_the_asked_size_and_a_file_can_be_read_twice(path):
    path.write_text("a,b\n" + "".join(f"{i},x\n" for i in range(50_000)))
    with open_table(path) as table:
        for _ in range(2):
            sizes = [batch.batch.rows for batch in table.batches(["a"], 20_000)]
            assert (sizes, table.progress) == ([20_000, 20_000, 10_000], 1)
        assert columns_of(table.load(["a"], limit=3)) == {"a": ["0", "1", "2"]}
        assert columns_of(table.load())["a"] == list(map(str, range(50_000)))
