"""Long and wide tables, with whatever headings their authors chose."""

import pytest

from ofd_stream.errors import InputError
from ofd_stream.ontology.senses import Sense
from tests.ontology.samples import load, synonyms

BY_ID = {"1": ("USA", "America"), "2": ("Namibia", "NA")}
BY_NAME = {"USA": ("USA", "America", "US"), "Namibia": ("Namibia", "NA")}
ALIASES = "USA,America\nUSA,US\nNamibia,NA\n"
REVERSED = "America,USA\nUS,USA\nNA,Namibia\n"
ROWS = "1,USA\n1,America\n2,Namibia\n2,NA\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sense,value\n" + ROWS, BY_ID),
        (" Sense ID , LABEL\n" + ROWS, BY_ID),
        ("country_id,country\n" + ROWS, BY_ID),
        (ROWS, BY_ID),
        ("value,sense\nUSA,1\nAmerica,1\nNamibia,2\nNA,2\n", BY_ID),
        ("Our countries,\n,\nsense,value\n" + ROWS, BY_ID),
        ("sep=;\nsense;value\n" + ROWS.replace(",", ";"), BY_ID),
        ("sense\tvalue\t\n" + ROWS.replace(",", "\t").replace("\n", "\t\n"), BY_ID),
        ("sense,value\n1,USA\n1,America\n# Africa\n\ufeffsense,value\n2,Namibia\n2,NA\n", BY_ID),
        ("sense,value,note\n1,USA,a\n1,America\n2,Namibia,b\n2,NA,c\n", BY_ID),
        ("country,alias\n" + ALIASES, BY_NAME),
        ("country,alias,source\n" + ALIASES.replace("\n", ",atlas\n"), BY_NAME),
        ("from,to\n" + REVERSED, BY_NAME),
        ("variant,canonical\n" + REVERSED, BY_NAME),
        (ALIASES, BY_NAME),
        (REVERSED, BY_NAME),
        ("name,synonyms\nUSA,America; US\nNamibia,NA\n", BY_NAME),
        ("name,alias1,alias2\nUSA,America,US\nNamibia,NA,\n", BY_NAME),
        ("Idaho,ID\nIowa,IA\n", {"Idaho": ("Idaho", "ID"), "Iowa": ("Iowa", "IA")}),
        ("a,b\nc,d,e,f,g\n", {"a|b": ("a", "b"), "c|d": tuple("cdefg")}),
        ("```csv\ncountry,alias\n" + ALIASES + "```\n", BY_NAME),
        ("sense,value\né,a\ne\u0301,b\n", {"é": ("a", "b")}),
        ("nom,name,code\nAllemagne,Germany,DE\n", {"DE": ("Germany", "Allemagne", "DE")}),
        ("sense,value\n1,'s-Hertogenbosch\n", {"1": ("'s-Hertogenbosch",)}),
    ],
)
def test_layouts(tmp_path, text, expected):
    assert synonyms(load(tmp_path, "a.csv", text)) == expected


def test_a_guess_is_announced_and_a_plain_table_is_not(tmp_path, caplog):
    load(tmp_path, "a.csv", "sense,value\n" + ROWS)
    assert not caplog.text
    load(tmp_path, "a.csv", ALIASES)
    assert "seems to have no header" in caplog.text


WIDE = """code,name,nom,money,Region Name,capital,inhabitants,rival,other names
FR,France,la France,Euro,West,Paris,68,DE,"Gaul, Hexagone"
DE,Germany,Allemagne,Euro,Central,Berlin,84,GM,
NA,Namibia,Namibie,Dollar,South,Windhoek,3,WA,
"""


def test_by_default_only_columns_that_name_one_row_are_read(tmp_path, caplog):
    ontology = load(tmp_path, "a.csv", WIDE)
    assert ontology.sense("DE").synonyms == ("Germany", "Allemagne", "DE")
    assert ontology.senses_of("NA") == ("NA",)
    assert "'name', 'nom', 'other names', 'code'; senses go by 'code'" in caplog.text


def test_chosen_columns_and_lists(tmp_path, caplog):
    options = {"columns": ["NOM", "other names"], "id_column": "code", "list_separator": ","}
    ontology = load(tmp_path, "a.csv", WIDE, parent_column="region name", **options)
    assert ontology.sense("FR") == Sense("FR", ("la France", "Gaul", "Hexagone"), None, ("West",))
    assert not caplog.text


def test_a_table_of_currencies_may_name_them(tmp_path):
    text = "currency_code,currency_name,region\nEUR,Euro,Europe\nJPY,Yen,Asia\n"
    assert synonyms(load(tmp_path, "a.csv", text))["EUR"] == ("Euro", "EUR")


def test_equal_ids_in_two_schemes_are_two_senses(tmp_path):
    text = "sense,value,scheme\n1,cartia,FDA\n1,cartia,MoH\n1,ASA,MoH\n2,a,FDA\n2,b,\n"
    assert list(load(tmp_path, "a.csv", text)) == [
        Sense("FDA:1", ("cartia",), "FDA"),
        Sense("FDA:2", ("a", "b"), "FDA"),
        Sense("MoH:1", ("cartia", "ASA"), "MoH"),
    ]


def test_a_language_column_is_filtered(tmp_path):
    text = "sense,value,lang\n1,Germany,en\n1,Allemagne,fr\n1,DE,\n"
    assert synonyms(load(tmp_path, "a.csv", text, languages=["fr"])) == {"1": ("Allemagne", "DE")}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("sense,value\nUS,USA\nKR,Korea, Republic of\nKR,ROK\n", {}, "line 3: 3 cells"),
        ("US,USA\nKR,Korea, Republic of\nKR,ROK\n", {}, "line 2: 3 cells"),
        ('sense,value\n1,a\n1,"b\n2,c\n', {}, "line 3: .* quotes"),
        ("sense,value\n1,a\n,b\n", {}, "line 3: 'sense' is empty"),
        ("country,currency\nFrance,Euro\nGermany,Euro\n", {}, "do not look like names"),
        ("region,name\nEurope,France\nEurope,Germany\n", {}, "do not look like names"),
        ("sense,value\n", {}, "has no senses"),
        (WIDE, {"columns": ["nane"]}, "Did you mean 'name'"),
        ("name,name,x\na,b,c\n", {"columns": ["name"]}, "several columns"),
    ],
)
def test_faults(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, "a.csv", text, **options)


@pytest.mark.parametrize("separator", ",;\t")
def test_lists_saved_by_a_spreadsheet_as_txt_keep_quoted_names_and_homonyms(tmp_path, separator):
    rows = ['chill~rhume~"cold, common"', "bronchitis~bronchite~chill", "influenza~grippe~the flu"]
    ontology = load(tmp_path, "a.txt", "\n".join(rows).replace("~", separator))
    assert ontology.knows("cold, common")
    assert len(ontology.senses_of("chill")) == 2


@pytest.mark.parametrize("first", ["region", "region_id", "bloc"])
def test_a_first_column_that_groups_rows_does_not_join_them(tmp_path, first):
    text = f"{first},name,alias\nEurope,France,Gaul\nEurope,Germany,FRG\n"
    expected = {"France": ("France", "Gaul"), "Germany": ("Germany", "FRG")}
    assert synonyms(load(tmp_path, "a.csv", text)) == expected
