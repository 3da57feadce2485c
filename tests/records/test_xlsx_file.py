import datetime
import re
from zipfile import ZipFile

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font

from ofd_stream.errors import InputError
from ofd_stream.values import OPAQUE, from_python
from tests.records.tables import can_write, load, rewrite

DAY = datetime.datetime(2024, 2, 29)
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def path(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Data"
    for row in [
        ["Sales by country"],
        [],
        ["Code", "country", "n", "day", "ok"],
        ["01907", "NA", 1, DAY, True],
        [],
        ["US", None, "=C4*2"],
        ["CA", "Kanada", 2.5, DAY.replace(day=1), False],
        ["MX", "merged"],
    ]:
        sheet.append(row)
    sheet["B7"].font = Font(bold=True)
    sheet.merge_cells("B8:C8")
    chart = BarChart()
    chart.add_data(Reference(sheet, min_col=3, min_row=4, max_row=7))
    sheet.add_chart(chart, "H2")
    book.create_sheet("Notes").append(["note"])
    book.save(tmp_path / "in.xlsx")
    return tmp_path / "in.xlsx"


def parts(path):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def alter_sheet(path, change):
    contents = parts(path)
    with ZipFile(path, "w") as archive:
        for name, data in contents.items():
            archive.writestr(name, change(data) if name == SHEET else data)


def test_cells_keep_their_types_and_formulas_are_no_evidence(path):
    assert load(path, ["code", "n", "day"]) == {
        "code": ["01907", "US", "CA", "MX"],
        "n": [from_python(1), OPAQUE, from_python(2.5), None],
        "day": ["2024-02-29", None, "2024-02-01", None],
    }
    assert load(path, sheet="notes") == load(path, sheet="2") == {"note": []}
    with pytest.raises(InputError, match="Its sheets are 'Data', 'Notes'"):
        load(path, sheet="Other")


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml,
        lambda xml: re.sub(rb"<(/?)(\w+[ />])", rb"<\1x:\2", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1"', xml),
    ],
    ids=["plain", "prefixed", "wrong dimension"],
)
def test_repairs_change_only_their_cells(path, change):
    alter_sheet(path, change)
    before = parts(path)
    changes = {
        1: {"country": "=1+1", "day": "2024-02-29", "ok": from_python(True)},
        2: {"country": " <Çanada> & ", "n": from_python(7)},
    }
    rewrite(path, path, changes)
    sheet = openpyxl.load_workbook(path)["Data"]
    assert [[cell.value for cell in sheet[row]] for row in (4, 6, 7)] == [
        ["01907", "NA", 1, DAY, True],
        ["US", "=1+1", "=C4*2", DAY, True],
        ["CA", " <Çanada> & ", 7, DAY.replace(day=1), False],
    ]
    assert (sheet["B6"].data_type, sheet["C6"].data_type, sheet["B7"].font.bold) == ("s", "f", True)
    after = parts(path)
    assert any("chart" in name for name in after)
    assert [name for name in before if before[name] != after[name]] == [SHEET]


def test_without_repairs_the_workbook_is_copied(path, tmp_path):
    rewrite(path, tmp_path / "out.xlsx", {})
    assert (tmp_path / "out.xlsx").read_bytes() == path.read_bytes()


def test_formulas_merged_cells_and_control_characters_are_not_written(path):
    assert can_write(path, 0, "n", "x")
    assert not can_write(path, 1, "n", "x")
    assert not can_write(path, 3, "n", "x")
    assert not can_write(path, 0, "n", "\x07")


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: xml[:-300],
        lambda xml: b'<!DOCTYPE x [<!ENTITY e "e">]>' + xml,
        lambda xml: xml.replace(b'<row r="8"', b'<row r="999999999"'),
    ],
    ids=["cut short", "entities", "row out of range"],
)
def test_a_damaged_sheet_is_refused(path, change):
    alter_sheet(path, change)
    with pytest.raises(InputError, match="damaged"):
        load(path)


def test_an_empty_value_blanks_the_cell(path):
    rewrite(path, path, {0: {"country": "", "n": ""}})
    assert [cell.value for cell in openpyxl.load_workbook(path)["Data"][4][:3]] == [
        "01907",
        None,
        None,
    ]


def test_a_sheet_of_notes_is_passed_over_and_a_second_table_is_mentioned(path, caplog):
    book = openpyxl.load_workbook(path)
    book.move_sheet("Notes", -1)
    more = book.create_sheet("More")
    more.append(["a", "b"])
    more.append([1, 2])
    book.save(path)
    assert "Code" in load(path)
    assert "reading the sheet 'Data' and not 'More'" in caplog.text


def test_a_workbook_is_not_gzipped(path):
    with pytest.raises(InputError, match="its own compression"):
        rewrite(path, path.with_name("out.xlsx.gz"), {})
