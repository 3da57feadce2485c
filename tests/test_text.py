import io

import pytest

from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_TEXT_BYTES
from ofd_stream.text import detect_encoding, read_text

RULES = "# für Länder\ncode -> país\n"


def detect(data, declared=None):
    return detect_encoding(io.BytesIO(data), "file", "Use --encoding.", declared).name


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le", "cp1252"]
)
def test_any_mark_and_line_end_give_the_same_text(tmp_path, encoding, end):
    (tmp_path / "rules").write_bytes(RULES.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "rules") == RULES


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("é\né\n".encode() + b"\xff", "line 3: not valid utf-8"),
        (b"a -> b\0", "not a text file"),
        (b"#" * (MAX_TEXT_BYTES + 1), "over the limit"),
    ],
    ids=["damaged", "binary", "huge"],
)
def test_unreadable_text_names_the_cause(tmp_path, data, message):
    (tmp_path / "rules").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "rules")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("RU,Российская Федерация\nDE,Германия\nUS,Соединённые Штаты Америки\n", "cp1251"),
        ("GR,Ελληνική Δημοκρατία\nDE,Γερμανία\nUS,Ηνωμένες Πολιτείες\n", "cp1253"),
        ("PL,Łódź\nPL,Wrocław\nPL,Białystok\nPL,Częstochowa\n", "cp1250"),
        ("JP,東京都の新宿区\nJP,大阪府の大阪市\nUS,アメリカ合衆国\n", "cp932"),
        ("CI,Côte d’Ivoire\nST,São Tomé\nCW,Curaçao\n", "mac_roman"),
        ("DE,München\nDE,Köln\nCH,Genève\n", "cp850"),
    ],
    ids=lambda case: case[:9],
)
def test_another_code_page_is_recognised_or_refused(text, encoding):
    data = text.encode(encoding)
    assert data.decode(detect(data, encoding)) == text
    try:
        assert data.decode(detect(data)) == text
    except InputError as error:
        assert "--encoding" in str(error)


@pytest.mark.parametrize("declared", ["nonsense", "base64", "cp037", "utf-7", "iso2022_jp"])
def test_unusable_encodings_are_refused(declared):
    with pytest.raises(InputError, match="not supported"):
        detect(b"a", declared)


def test_a_mark_that_contradicts_the_option_is_an_error():
    with pytest.raises(InputError, match="marked as utf-8"):
        detect(b"\xef\xbb\xbfa", "cp1252")
