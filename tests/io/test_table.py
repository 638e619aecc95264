import zipfile

import openpyxl
import pytest

from rsp.data import limits
from rsp.errors import InputError
from rsp.io import sheets
from rsp.io.table import Vocabulary, read_tables, text_table, to_id

WORDS = Vocabulary({"id": "id", "x": "x"}, frozenset({"x"}))


def numbers(text):
    table = text_table(text, WORDS, "t")
    return table.read("x", table.number)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("id,x\na,1.500", [1.5]),
        ("id;x\na;1,5\nb;1,500\nc;1.500", [1.5, 1.5, 1500]),
        ("id;x\na;1.5\nb;1.500\nc;1,500", [1.5, 1.5, 1500]),
        ("id;x\na;1.234,5\nb;1\u00a0234,5\nc;,5", [1234.5, 1234.5, 0.5]),
        ('id,x\na,"1,234.5"\nb,\u22122e3\nc,\uff17', [1234.5, -2000, 7]),
        ("# id  x\na \t 1\n# a remark\n  b 2 ", [1, 2]),
        ("sep=;\nID;X (m);\na;0,125;\n;;", [0.125]),
        ('"id" , "x"\n"a, b" , "3" ', [3]),
    ],
)
def test_numbers_as_people_write_them(text, values):
    assert numbers(text) == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;x\na;1.500", "line 2: x: '1.500' may mean 1.5 or 1500"),
        ("id;x\na;1,500", "may mean 1.5 or 1500"),
        ('id,x\na,"1,500"', "may mean 1.5 or 1500"),
        ("id;x\na;1,5\nb;2.5\nc;1,500", "line 4: x: '1,500' may mean"),
        ("id,x\na,1e999", "must be a number"),
        ("id,x\na,1_000", "must be a number"),
        ("id,x\na,1 2", "must be a number"),
        ("id,x\na,1\nTotal,1", "line 3: looks like a row of totals"),
        ('id,x\n"a,1\nb,2', "line 2: not valid CSV"),
    ],
)
def test_doubtful_cells_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        numbers(text)


def test_blanks_inside_quotes_are_kept():
    assert text_table('id,x\n"say ""a"" , b",1', WORDS, "t").cells("id") == ['say "a" , b']


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.save(path)
    return path


def test_excel_ids_read_as_shown(tmp_path):
    path = workbook(tmp_path / "t.xlsx", ["Sites"], [], ["ID"], [7], ["NA"], [8.0])
    assert read_tables(path, WORDS)[0].read("id", to_id) == ["007", "NA", "8"]


def test_a_formula_without_a_value_is_no_blank(tmp_path):
    (table,) = read_tables(workbook(tmp_path / "t.xlsx", ["id", "x"], ["a", "=1+1"]), WORDS)
    with pytest.raises(InputError, match=r"row 2: x: .*never computed"):
        table.optional("x", table.number)


def test_a_zip_bomb_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**23)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2**24)
    with pytest.raises(InputError, match="unpacks past the size limit"):
        read_tables(tmp_path / "t.xlsx", WORDS)


@pytest.mark.parametrize(
    "text",
    [
        'Title\n\nid,x,2024\n007,1,1\n\n NA , "2" ,01\n,,\nb\n',
        "id;x\n007;1,5\n\u00a0b;2;;\n",
        "id  x\n  007 \t 1\n# a remark\n\nb 2 \n",
        'id,x\n"a\nb",1\nc,2',
    ],
)
def test_long_text_reads_as_short_text_does(text, monkeypatch):
    def content(long_text):
        monkeypatch.setattr(sheets, "_LONG_TEXT", long_text)
        table = text_table(text, WORDS, "t")
        return table.headings(), list(table.frame.index), table.cells("id"), table.cells("x")

    assert content(0) == content(len(text) + 1)


def test_ids_stay_text_throughout_a_long_table():
    table = text_table("id|x\n" + "007|1\n" * 300_000, WORDS, "t")
    assert table.coded("id", to_id)[1] == ["007"]
