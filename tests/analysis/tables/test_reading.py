import datetime
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from textonlab.analysis.tables import Column, read_table, reading
from textonlab.errors import InputError, InputWarning

COUNTS = [Column("condition", required=False), Column("level", "number", minimum=0), Column("n_yes", "count")]
LEVEL, RESPONSE = Column("level", "number", empty="skip_row"), Column("response", "yes_no", empty="skip_row")
CLEAN = "condition,level,n_yes\nécorce,0.5,3\nmoss,1200,10\n"
EXPECTED = {"condition": ["écorce", "moss"], "level": [0.5, 1200], "n_yes": [3, 10]}


@pytest.fixture
def read(tmp_path):
    def write_and_read(contents, columns=COUNTS, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_table(path, columns, **options)

    return write_and_read


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return (tmp_path / "book.xlsx").read_bytes()

    return save


@pytest.mark.parametrize(
    "contents",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("level", "Level (px)"),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "condition;level;n_yes\nécorce;0,5;3\nmoss;1.200;10",
        "condition;level;n_yes\nécorce;5,0E-01;3,0\nmoss;1\u202f200;10",
        'condition,level,n_yes\nécorce,.5,+3\nmoss,"1,200",10.0',
        '"Condition" , " LEVEL" ,N yes,\n"écorce" , 0.5\xa0, 3,\nmoss,1200,10,,,',
        'nYes,notes,level,condition\n3,"two\nlines",0.5,écorce\n10,5\' 2",1200,moss',
        "Level, by condition\n\n,,\n" + CLEAN.replace("3\n", "3\n\n , ,\n") + "\n\n",
        '"Bark" study; pilot\n' + CLEAN,
        CLEAN.replace("moss", "condition,level,n_yes\nmoss"),
        CLEAN.replace("moss", "\ufeffcondition,level,n_yes\nmoss"),
    ],
)
def test_a_table_reads_alike_however_it_was_saved(read, contents):
    frame = read(contents)
    assert frame.to_dict("list") == EXPECTED
    assert (frame["level"].dtype, frame["n_yes"].dtype) == ("float64", "int64")


def test_a_code_page_is_named_or_warned_of(read):
    assert read(CLEAN.encode("mac_roman"), encoding="mac_roman").to_dict("list") == EXPECTED
    with pytest.warns(InputWarning, match="écorce"):
        assert read(CLEAN.encode("cp1252")).to_dict("list") == EXPECTED


def test_a_row_of_totals_is_passed_over_only_if_it_adds_up(read):
    with pytest.warns(InputWarning, match=r"1 row of totals \(row 4\)"):
        assert read(CLEAN + "Total,1200.5,13").to_dict("list") == EXPECTED
    assert list(read(CLEAN + "total,50,4")["condition"]) == ["écorce", "moss", "total"]


def test_the_index_is_the_row_in_a_spreadsheet(read):
    assert list(read('Title\n\ncondition,level,n_yes\n"two\nlines",1,1\n\nb,2,2').index) == [4, 6]


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(read, workbook):
    rows = [["Pilot"], [], [None, "Condition", "Level", "N yes"], [None, 7, 1.234, 3], [], [None, "b", "0,5", 1, "odd"]]
    frame = read(workbook(notes=[["level", "means size"]], data=rows))
    assert frame.to_dict("list") == {"condition": ["7", "b"], "level": [1.234, 0.5], "n_yes": [3, 1]}
    assert list(frame.index) == [4, 6]


def test_other_sheets_with_the_table_are_pointed_out_or_chosen(read, workbook):
    book = workbook(ann=[["level", "response"], [1, True]], bo=[["level", "response"], [2, 0]])
    with pytest.warns(InputWarning, match="only the sheet ann was read, not bo"):
        assert read(book, [LEVEL, RESPONSE]).to_dict("list") == {"level": [1], "response": [True]}
    assert read(book, [LEVEL, RESPONSE], sheet="Bo").to_dict("list") == {"level": [2], "response": [False]}
    with pytest.raises(InputError, match="Did you mean ann"):
        read(book, [LEVEL, RESPONSE], sheet="anne")


def test_a_number_that_excel_made_a_date_is_refused(read, workbook):
    with pytest.raises(InputError, match=r"row 2, column level: .2024-05-01.* not a number"):
        read(workbook(data=[["level", "n_yes"], [datetime.date(2024, 5, 1), 1]]))


@pytest.mark.parametrize(
    ("contents", "mark", "level"),
    [
        ('level,n_yes\n"1,234",1', ",", 1.234),
        ("level\tn_yes\n1,234\t1", ".", 1234),
        ("level;n_yes\n1.234;1", ",", 1234),
    ],
)
def test_an_ambiguous_number_is_refused_unless_the_mark_is_named(read, contents, mark, level):
    with pytest.raises(InputError, match=r'row 2, column level: "1.234" could be 1234 or 1\.2340'):
        read(contents)
    assert read(contents, decimal=mark)["level"].item() == level


@pytest.mark.parametrize(("other", "level"), [("0,5", 1.234), ("0.5", 1234), ("1,000,000", 1234)])
def test_the_other_numbers_settle_an_ambiguous_one(read, other, level):
    assert read(f"level\tn_yes\n1,234\t1\n{other}\t1")["level"][2] == level


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,15o,1", 'row 4, column level: "15o" is not a number'),
        ("a,1_0,1", "not a number"),
        ("a,1e999,1", "is infinite"),
        ("a,\u22121,1", "too small. Give 0 or more"),
        ("a,NaN,1", '"NaN" is missing'),
        ("a,1,0.5", "row 4, column n_yes: .* not a count"),
        ("a,1,-1", "not a count"),
        ("a,1,1e30", "not a count"),
        ("a,1", "column n_yes: the value is missing"),
        (",1,1", "column condition: the value is missing"),
        ("a,0,5,1", "row 4 has 4 cells but the header has 3"),
        ('"a,1,1\nb,2,2\n', "row 4: a quotation mark"),
    ],
)
def test_a_bad_cell_is_named(read, row, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}"):
        read(CLEAN + row)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "has no table"),
        ("level,n_yes\n", "no rows under its header"),
        ("Title\nlevl;n_yes\n1;1", "no column called level. Row 2 has: levl, n_yes. Is levl meant to be level?"),
        ("level in px,n_yes\n1,1", "no column called level. Row 1 has: level in px, n_yes"),
        ("My first try\nsize,k\n1,1", "no column called level or n_yes. Row 2 has: size, k"),
        ("level,Level,n_yes\n1,2,1", r"level \(column 1\) and Level \(column 2\)"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (b"PK\x03\x04 cut short", "is damaged"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF\0", "not a text file"),
    ],
)
def test_a_file_without_the_table_says_why(read, contents, message):
    with pytest.raises(InputError, match=message):
        read(contents)


@pytest.mark.parametrize("limit", ["MAX_TABLE_ROWS", "MAX_TABLE_BYTES"])
def test_a_table_past_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(reading, limit, 2)
    with pytest.raises(InputError, match="past the limit"):
        read(CLEAN)


def test_an_optional_column_may_be_absent_but_a_misspelt_one_is_pointed_out(read):
    assert list(read("level,n_yes\n1,1")) == ["level", "n_yes"]
    with pytest.warns(InputWarning, match="conditon was not read"):
        read("conditon,level,n_yes\na,1,1")


def test_a_renamed_column_must_exist_and_takes_its_heading_for_itself(read):
    assert read("condition,n_yes\n5,1", rename={"level": "condition"}).to_dict("list") == {"level": [5], "n_yes": [1]}
    with pytest.raises(InputError, match="no column called texture"):
        read(CLEAN, rename={"condition": "texture"})


def test_kept_gaps_are_missing_values_and_none_is_still_a_name(read):
    columns = [replace(column, empty="keep") for column in [*COUNTS, RESPONSE]]
    frame = read("condition,level,n_yes,response\nNone,NA,,null\n,1,2,yes", columns)
    assert list(frame["condition"]) == ["None", ""]
    assert frame.iloc[0, 1:].isna().all()
    assert list(frame.iloc[1, 1:]) == [1, 2, True]


def test_words_are_matched_in_any_spelling(read):
    status = [Column("status", "word", words=("ok", "above_range"))]
    assert list(read("status\nOK\nAbove range", status)["status"]) == ["ok", "above_range"]
    with pytest.raises(InputError, match="Did you mean above_range"):
        read("status\nabove_rnge", status)


def test_answers_are_read_in_their_usual_spellings(read):
    answers = ["1", "0", "Yes", "no", "TRUE", "False", "1.0", "0,0", "y", "N", "WAHR", "FALSCH"]
    frame = read("level;response\n" + "".join(f"1;{answer}\n" for answer in answers), [LEVEL, RESPONSE])
    pd.testing.assert_series_equal(frame["response"], pd.Series([True, False] * 6, frame.index, name="response"))


def test_a_jspsych_file_is_read_as_it_is(read):
    contents = (
        '"rt","stimulus","response","task","size"\n'
        f'"900","<p class=""big"">Welcome,\n{"x" * 200_000}</p>"," ","",""\n'
        '"410","a.png","j","practice","50"\n'
        '"520","a.png","f","test","100"\n'
        '"null","a.png","null","test","150"\n'
        '"480","a.png"," ","test","200"\n'
    )
    columns = [LEVEL, replace(RESPONSE, yes=("J", "space"), no=("f",))]
    with pytest.warns(InputWarning, match=r"passed over 1 row with no response \(row 5\)"):
        frame = read(contents, columns, rename={"level": "size"}, where={"task": "test"})
    assert frame.to_dict("index") == {4: {"level": 100, "response": False}, 6: {"level": 200, "response": True}}
    with pytest.raises(InputError, match="no rows in which task is main"):
        read(contents, columns, rename={"level": "size"}, where={"task": "main"})


def test_a_psychopy_file_is_read_as_it_is(read):
    contents = "\ufeffsize,key_resp.keys,date,\n,space,today,\n50,['left'],today,\n100,None,today,\n,,today,\n"
    rename = {"level": "size", "response": "key_resp.keys"}
    with pytest.warns(InputWarning, match=r"2 rows with no level \(rows 2, 5\)"):
        frame = read(contents, [LEVEL, replace(RESPONSE, yes=("left",), no=("None",))], rename=rename)
    assert frame.to_dict("list") == {"level": [50, 100], "response": [True, False]}


def test_a_key_that_was_not_named_is_refused(read):
    with pytest.raises(InputError, match='"f" is neither yes'):
        read("level,response\n1,f", [LEVEL, RESPONSE])


def test_named_answers_outrank_the_usual_ones(read):
    first_button = replace(RESPONSE, yes=("0",), no=("1",))
    assert list(read("level,response\n1,0\n1,1", [LEVEL, first_button])["response"]) == [True, False]
    with pytest.raises(InputError, match="both yes and no"):
        replace(RESPONSE, yes=("J",), no=("j",))


def test_reference_tables_read_as_pandas_reads_them(shared):
    for name in ["baker2008", "carcagno2008", "hecht1942", "psignifit_demo", "xie2007"]:
        path = shared / "psychometric" / f"{name}.csv"
        expected = pd.read_csv(path).drop(columns="n_total")
        assert read_table(path, COUNTS).to_dict("list") == expected.to_dict("list")
