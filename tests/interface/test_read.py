"""Every way to write a table gives the clean file's result, or a message that names the cause."""

import datetime
import gzip
import io
import warnings
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpdiv import CpdivWarning, InputError, MissingValueWarning, datasets, read

DAYS = pd.date_range("2023-12-20", periods=40)
VALUES = np.random.default_rng(0).normal(500, 2000, 40).round(2)


def lines(
    date="{:%Y-%m-%d}".format, number="{:.2f}".format, separator=",", header=("day", "sales")
):
    rows = [(date(day), number(value)) for day, value in zip(DAYS, VALUES, strict=True)]
    return [separator.join(row) for row in ([header] if header else []) + rows]


def read_lines(text, encoding="utf-8", end="\n", /, **options):
    text = text if isinstance(text, str) else end.join(text) + end
    return read(io.BytesIO(text.encode(encoding)), **options)


def assert_clean(series):
    assert series.index.tolist() == DAYS.tolist()
    np.testing.assert_allclose(series, VALUES, rtol=1e-14)


def marks(thousands, decimal, before="", after=""):
    swap = str.maketrans({",": thousands, ".": decimal})
    return lambda value: before + f"{value:,.2f}".translate(swap) + after


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8", "débit 流量"),
        ("utf-8-sig", "débit"),
        ("utf-16", "продажи"),
        ("utf-16-le", "débit"),
        ("utf-16-be", "débit"),
        ("utf-32", "débit"),
        ("cp1252", "Größe in €"),
        ("cp1250", "sprzedaż łączna"),
        ("cp1251", "продажи за день"),
        ("cp932", "売上の合計金額"),
        ("gbk", "销售额"),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, name, end):
    text = lines(header=("day", name))
    assert_clean(read_lines(text, encoding, end))
    assert read_lines(text, encoding, end, column=name.upper()).name == name


@pytest.mark.parametrize("form", ["£{}", "¥{}", "{} €", "{} µs", "{}°C"])
def test_symbols_in_the_western_code_page(form):
    text = lines(number=form.format)
    assert_clean(read_lines(text, "cp1252"))
    assert "cp1252" in read_lines(text, "cp1252").attrs["notes"][1]


def test_a_code_page_that_first_shows_late_in_the_file():
    text = "n,town\n" + "1,Bern\n" * 200_000 + "2,Zürich\n"
    assert read_lines(text, "cp1252", column="town", time=False).iloc[-1] == "Zürich"


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", "   ", ", ", " ; "])
@pytest.mark.parametrize("header", [("day", "sales"), ("day", "net sales"), None])
def test_separators(separator, header):
    assert_clean(read_lines(lines(separator=separator, header=header)))


@pytest.mark.parametrize(
    "number",
    [
        marks("", ","),
        marks(".", ","),
        marks(",", "."),
        marks(" ", ","),
        marks("\u202f", ","),
        marks("’", "."),
        marks(",", ".", before="$"),
        marks(".", ",", after="\xa0€"),
        marks("", ".", before="EUR "),
        marks("", ",", after=" %"),
        "{:+.6E}".format,
        lambda value: f"{value:.2f}".replace("-", "−"),
        lambda value: f"(${-value:,.2f})" if value < 0 else f"${value:,.2f}",
        lambda value: f"{-value:.2f}-" if value < 0 else f"{value:.2f}",
    ],
)
def test_numbers(number):
    assert_clean(read_lines(lines(number=number, separator=";")))
    assert_clean(read_lines(lines(number=lambda value: f'"{number(value)}"')))
    np.testing.assert_allclose(read_lines(["sales", *map(number, VALUES)]), VALUES)


SHAPES = {
    "title": lambda t: ["Sales, by day", "", *t],
    "padded title": lambda t: ["Sales 2024,", ",", *t],
    "details": lambda t: ["Exported:,2024-03-01", "Rows:,40", "# shop 7", *t],
    "separator line": lambda t: ["sep=,", *t],
    "group names": lambda t: ["When,What", *t],
    "units": lambda t: [t[0], ",(EUR)", *t[1:]],
    "no header": lambda t: t[1:],
    "title and no header": lambda t: ["Sales", *t[1:]],
    "blank rows": lambda t: ["", *t[:5], "", "  ", ",", *t[5:], "", ",", ","],
    "trailing separator": lambda t: [line + "," for line in t],
    "trailing separator in the data": lambda t: [t[0], *(line + "," for line in t[1:])],
    "spaces in names": lambda t: [" DAY , Sales ", *t[1:]],
    "quotes": lambda t: ['"' + line.replace(",", '","') + '"' for line in t],
    "newest first": lambda t: [t[0], *t[:0:-1]],
    "out of order": lambda t: [t[0], *t[1::2], *t[2::2]],
    "time last": lambda t: [",".join(line.split(",")[::-1]) for line in t],
    "row numbers": lambda t: [f"{i or ''},{line}" for i, line in enumerate(t)],
    "remarks": lambda t: [f"{t[0]},remark", *(f'{line},"a; b,\nc"' for line in t[1:])],
    "footnote": lambda t: [*t, "", "Source: the tills"],
    "Markdown": lambda t: [f"| {line.replace(',', ' | ')} |" for line in [t[0], "---,---", *t[1:]]],
    "two files joined": lambda t: [*t[:20], t[0], *t[20:]],
    "a comment midway": lambda t: [*t[:20], "# restarted", *t[20:]],
    "a date among the details": lambda t: ["Title,Sales", "Released,13-02-2025", "Notes,", *t[1:]],
    "a constant column": lambda t: [f"shop,{t[0]}", *(f"1042,{line}" for line in t[1:])],
    "identifiers": lambda t: [f"{t[0]},Till ID", *(f"{line},{len(line)}" for line in t[1:])],
    "a unit in each cell": lambda t: [t[0], *(line + " °C" for line in t[1:])],
    "time along a row": lambda t: [",".join(line.split(",")[i] for line in t) for i in (0, 1)],
    "from a Series": lambda t: [",0", *t[1:]],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_layouts(shape):
    assert_clean(read_lines(SHAPES[shape](lines())))


PATTERNS = (
    "%d/%m/%Y|%m/%d/%Y|%d.%m.%Y|%d.%m.%y|%m/%d/%y|%d-%m-%Y|%Y/%m/%d|%Y%m%d|%d %b %Y|%d-%b-%y|"
    "%B %d, %Y|%A, %d %B %Y|%d%b%Y|%Y年%m月%d日|%Y-%m-%dT%H:%M:%S|%Y-%m-%d %H:%M:%S.%f|"
    "%m/%d/%Y %I:%M:%S %p|%d.%m.%Y %H:%M|%a %b %d %H:%M:%S %Y|%Y%m%dT%H%M%S"
)


@pytest.mark.parametrize("pattern", PATTERNS.split("|"))
def test_dates(pattern):
    assert_clean(read_lines(lines(date=lambda day: day.strftime(pattern), separator=";")))
    assert read_lines(list(DAYS.strftime(pattern)), events=True).tolist() == DAYS.tolist()


def test_dates_in_other_forms():
    assert_clean(read_lines(lines(date=lambda day: f"{day.month}/{day.day}/{day.year}")))
    assert_clean(read_lines(lines(date=lambda day: str((day - pd.Timestamp("1899-12-30")).days))))
    assert_clean(read_lines(lines(date="{:%Y,%m,%d}".format, header=("Year,Month,Day", "n"))))
    assert_clean(read_lines(lines(date="{:%d.%m.%Y,%H:%M}".format, header=("Date,Time", "n"))))
    assert_clean(read_lines(lines(date="{:%Y-%m-%d %H:%M}".format, separator=" ")))
    assert_clean(read_lines(lines(date="{:%j of %Y}".format), time="day", dates="%j of %Y"))
    assert_clean(read_lines(lines(date=lambda day: f"{day.timestamp():.0f}")).tz_localize(None))


@pytest.mark.parametrize("pattern", ["%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%YM%m", "%Y%m", "%Y %B"])
def test_months(pattern):
    months = pd.date_range("1998-03-01", periods=30, freq="MS")
    series = read_lines(["month,n", *(f"{month:{pattern}},{month.month}" for month in months)])
    assert series.index.tolist() == months.tolist()


@pytest.mark.parametrize("header", [["year,n"], ["Saison,n"], []])
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [2, 0, 4, 1, 3]])
def test_bare_years(header, order):
    series = read_lines(header + [f"{1990 + i},{i * i}" for i in order])
    assert series.to_dict() == {1990: 0, 1991: 1, 1992: 4, 1993: 9, 1994: 16}


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("year,week,n\n2020,53,1\n2021,1,5", "2020-12-28"),
        ("date,hour,n\n2024-01-01,23,1\n2024-01-02,0,5", "2024-01-01 23:00"),
        ("week,n\n2024-01-01 - 2024-01-07,1\n2024-01-08 - 2024-01-14,5", "2024-01-01"),
        ("дата;n\n1 мая 2024 г.;1\n2 мая 2024 г.;5", "2024-05-01"),
        ("t,n\nMon Jan 01 2024 10:00:00 GMT+0100 (Central Time),1", "2024-01-01 09:00Z"),
    ],
)
def test_times_in_pieces_and_with_extras(text, first):
    assert read_lines(text).index[0] == pd.Timestamp(first)


def test_seasons_durations_and_bare_unix_times():
    assert read_lines("season,n\n2005/06,1\n2006/07,5").to_dict() == {2005: 1, 2006: 5}
    assert read_lines("date,duration\n2024-01-01,3:12\n2024-01-02,1:00:01").tolist() == [192, 3601]
    assert read_lines("1706659200\n1706659267")[1] == pd.Timestamp("2024-01-31 00:01:07Z")
    orders = read_lines("order_id,at,note\n7,2024-01-01 10:03,late\n3,2024-01-01 11:45,")
    assert orders.dt.hour.tolist() == [10, 11]


@pytest.mark.parametrize("word", ["inf", "#DIV/0!", "about -1.5", "1\x003"])
def test_a_stray_word_below_a_lone_name_is_not_the_name(word):
    with pytest.raises(InputError, match="Line 2 holds"):
        read_lines(["level", word, "1.5", "2.5", "3"], column="level" if "\0" in word else None)


@pytest.mark.parametrize("zone", ["UTC", "Asia/Kolkata", "America/New_York"])
@pytest.mark.parametrize(
    "pattern", ["%Y-%m-%dT%H:%M%z", "%a, %d %b %Y %H:%M:%S %z", "%d/%b/%Y:%H:%M:%S %z"]
)
def test_time_zones_across_a_clock_change(zone, pattern):
    hours = pd.date_range("2024-11-03", periods=12, freq="h", tz="UTC")
    stamps = hours.tz_convert(zone).strftime(pattern)
    series = read_lines(["time;n", *(f"{stamp};{i % 3}" for i, stamp in enumerate(stamps))])
    assert series.index.tolist() == hours.tolist()


@pytest.mark.parametrize("gap", ["", "NA", "-", "n/a", "NaN", "#N/A", "null", " NA ", "–"])
@pytest.mark.parametrize("row", [0, 7, 39])
def test_missing_cells_keep_their_place(gap, row):
    text = lines()
    text[row + 1] = f"{DAYS[row]:%Y-%m-%d},{gap}"
    assert np.flatnonzero(read_lines(text).isna()).tolist() == [row]
    alone = ["sales", *(line.split(",")[1] or '""' for line in text[1:])]
    header = 1 if (gap, row) == ("-", 0) else None  # a lone dash under a lone name is its unit
    assert np.flatnonzero(read_lines(alone, header=header).isna()).tolist() == [row]


@pytest.mark.parametrize("unit", ["-", "m", "(m)", "[-]", "°C", "m3/s", "%"])
def test_a_row_of_units_in_one_column_shifts_no_position(unit):
    series = read_lines(["level", unit, "1.5", "2.5", "3"])
    assert series.name == "level" and series.to_dict() == {0: 1.5, 1: 2.5, 2: 3}
    assert repr(unit) in series.attrs["notes"][1]


def test_a_value_without_a_time_is_skipped_aloud():
    with pytest.warns(MissingValueWarning, match="1 row .* line 3"):
        assert read_lines("day,n\n2024-01-01,1\n,5\n2024-01-03,2\n").tolist() == [1, 2]


DOUBTS = [
    ("d,n\n03/04/2024,1\n04/04/2024,5", "dates='mdy'", {"dates": "mdy"}, [1, 5]),
    ("d,n\n03/04,1\n04/03,5", "no year", {"dates": "%d/%m"}, [5, 1]),
    ("d,n\n24-01-15,1\n24-01-14,5", "dates='ymd'", {"dates": "ymd"}, [5, 1]),
    ('year,n\n2001,"1,234"\n2002,"2,345"', "decimal='.'", {"decimal": "."}, [1234, 2345]),
    ("year;n\n2001;1.234\n2002;2.345", "decimal=','", {"decimal": ","}, [1234, 2345]),
    ("n\n1,234\n2,345\n1,111", "decimal=','", {"decimal": ","}, [1.234, 2.345, 1.111]),
    ("1,5\n7,25\n2,5", "decimal=','", {"decimal": ","}, [1.5, 7.25, 2.5]),
    ("year,n\n2001,1\n2001,3\n2002,5", "repeats='sum'", {"repeats": "mean"}, [2, 5]),
    ("year,n\n2001,1\n2001,3\n2002,5", "line 2 has it too", {"repeats": "last"}, [3, 5]),
    ("year,n\n2001,1\n2002,3\nTotal,4", "totals='drop'", {"totals": "drop"}, [1, 3]),
    ("year,n\n2001,2\n2002,3\n2003,3\n,8", "Line 5 looks like", {"totals": "drop"}, [2, 3, 3]),
    ("n\n2\n3\n3\n1\n2\n11", "totals='keep'", {"totals": "keep"}, [2, 3, 3, 1, 2, 11]),
    ("year,a,b\n2001,1,7\n2002,3,9", "column='a'", {"column": "b"}, [7, 9]),
    ("year,a,a\n2001,1,7\n2002,3,9", "column=2", {"column": 3}, [7, 9]),
    ("a,b,n\n2024-01-01,2024-02-02,1\n2024-01-02,2024-02-01,5", "time='a'", {"time": "b"}, [5, 1]),
    ("time\n5\n2\n7", "events=True", {"events": True}, [2, 5, 7]),
    ("day,n\n30,1\n31,5\n1,2", "new cycle", {"time": False}, [1, 5, 2]),
    ("date,period\n2024-01-01,5\n2024-01-02,2\n2024-01-03,7", "may hold", {"column": 2}, [5, 2, 7]),
    ("at,n\n23:00,1\n00:00,5\n01:00,2", "time=False", {"time": False}, [1, 5, 2]),
    ("year,n\n2001,1\n2002,shut\n2003,2\nNote", "missing='shut'", {"missing": "shut"}, [1, 2]),
]


@pytest.mark.parametrize(("text", "words", "options", "expected"), DOUBTS)
def test_a_doubt_names_the_option_that_settles_it(text, words, options, expected):
    with pytest.raises(InputError, match=words) as refusal:
        read_lines(text)
    assert refusal.value.option in (*options, "dates", "events", "column")
    assert read_lines(text, **options).dropna().tolist() == pytest.approx(expected)


@pytest.mark.parametrize("row", [1, 2, 20, 40])
@pytest.mark.parametrize("word", ["closed", "12 kg", "#DIV/0!", "inf", "<5", "1.2.3"])
def test_a_stray_word_is_reported_with_its_line(row, word):
    text = lines()
    text[row] = f"{DAYS[row - 1]:%Y-%m-%d},{word}"
    with pytest.raises(InputError, match=f"Line {row + 3} holds '{word}' in column 'sales'"):
        read_lines(["Title", "", *text])


@pytest.mark.parametrize("row", [1, 20, 40])
@pytest.mark.parametrize("word", ["2024-02-30", "today", "soon", "2024"])
def test_a_stray_date_is_reported_with_its_line(row, word):
    text = lines()
    text[row] = f"{word},5"
    with pytest.raises(InputError, match=f"Line {row + 1} holds '{word}'"):
        read_lines(text)


@pytest.mark.parametrize("last", ["7,oops", "7,1,200", "7,1,2,3", "7,1.234"])
def test_trouble_far_down_a_file_is_found(last):
    text = ["a,n", *(["", "3,987"] * 2000), last]
    with pytest.raises(InputError, match="Line 4002 "):
        read_lines(text, column="n", time=False)


def test_a_word_after_the_first_chunk_is_found():
    with pytest.raises(InputError, match="Line 1100002 holds 'oops'"):
        read_lines("n\n" + "1\n" * 1_100_000 + "oops\n")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"day,sales\n", "no data"),
        (b"day,sales\n2024-01-01,\n2024-01-02,\n", "has no values"),
        (b'{"a": [1, 2}', "JSON"),
        (b"<html><table>", "XML or HTML"),
        (bytes(range(256)) * 4, "not text"),
        (b"PK\x03\x04 and no more", "not a sound xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password"),
        (gzip.compress(b"1\n2\n" * 99, mtime=0)[:-9], "Cannot unpack"),
        (b"t a b\n1 5 6\n2 7\n3 8 9\n4 1 1\n", "spaces do not show"),
    ],
)
def test_what_is_no_table_is_refused(content, words):
    with pytest.raises(InputError, match=words):
        read(io.BytesIO(content))


@pytest.mark.parametrize("dates_as", [lambda day: day, lambda day: f"{day:%d.%m.%Y}"])
def test_workbooks(tmp_path, dates_as):
    table = pd.DataFrame({"day": DAYS.map(dates_as), "sales": VALUES})
    with pd.ExcelWriter(path := tmp_path / "Sales.XLSX", engine="openpyxl") as writer:
        pd.DataFrame({"About": ["The tills"]}).to_excel(writer, sheet_name="Notes", index=False)
        table.to_excel(writer, sheet_name="Data", index=False, startrow=3, startcol=1)
        writer.sheets["Data"]["A1"] = "Sales"
    assert_clean(read(path))
    with pd.ExcelWriter(path, engine="openpyxl", mode="a") as writer:
        table.to_excel(writer, sheet_name="Old", index=False, startrow=2)
        writer.sheets["Old"]["B9"] = "#DIV/0!"
    with pytest.raises(InputError, match="Several sheets hold data: 'Data', 'Old'"):
        read(path)
    with pytest.raises(InputError, match="Row 9 holds '#DIV/0!'"):
        read(path, sheet="old")


def test_a_workbook_with_dates_and_times_apart(tmp_path):
    clock = [datetime.time(hour) for hour in range(3)]
    table = pd.DataFrame({"date": DAYS[0], "time": clock, "n": [1.234, 5.678, 2.345]})
    table.to_excel(tmp_path / "a.xlsx", index=False)
    series = read(tmp_path / "a.xlsx")
    assert series.index.hour.tolist() == [0, 1, 2] and series.tolist() == table["n"].tolist()


def test_other_roles():
    text = "year,shop,n,hours\n2002,NA,3,9\n2001,007,1,8\n2001,NA,2,7\n"
    table = read_lines(text, by="shop", exposure="hours")
    assert table.reset_index().values.tolist() == [
        [2001, 2, 7, "NA"],
        [2001, 1, 8, "007"],
        [2002, 3, 9, "NA"],
    ]
    with pytest.raises(InputError, match="by='shop'"):
        read_lines(text.replace("007", "EU"), column="n")
    assert list(read_lines(text.replace("007", "EU"), wide=True, repeats="sum")) == ["n", "hours"]
    assert read_lines("sky\nwet\ndry\nwet\n").tolist() == ["wet", "dry", "wet"]
    assert read_lines("code\n01\n1\n01\n", labels=True).tolist() == ["01", "1", "01"]


@pytest.mark.parametrize(
    ("name", "load"),
    [("coal", datasets.coal), ("nile", datasets.nile), ("us_gdp_growth", datasets.gdp_growth)],
)
def test_the_real_files_need_no_options(name, load):
    series = read(files("cpdiv.datasets") / f"{name}.csv")
    assert series.to_dict() == load().to_dict()


def test_third_party_files(checks):
    quakes = read(checks / "earthquakes_usgs_week.csv", events=True)
    assert quakes[0] == pd.Timestamp("2018-01-31T01:49:59.650Z")
    assert read(checks / "seatbelts.csv", column="driverskilled")["1969-02-01"] == 97
    assert len(read(checks / "well_log.csv")) == 4050


@pytest.mark.filterwarnings("ignore:The column 'n' holds -9")
@given(
    st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=5), st.sampled_from([".,", ",.", " ,"])
)
def test_any_numbers_come_back(values, style):
    text = ["year;n", *(f"{2000 + i};{marks(*style)(value)}" for i, value in enumerate(values))]
    np.testing.assert_allclose(read_lines(text), [round(value, 2) for value in values], rtol=1e-14)


CELLS = [
    "1",
    "2.5",
    "1,234",
    "2024-01-02",
    "3/4/24",
    "9:30",
    "NA",
    "",
    "x",
    "year",
    '"',
    "Total",
    "é",
]


@settings(max_examples=300)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=6), st.sampled_from(",;\t "))
def test_any_text_is_read_or_refused(rows, separator):
    try:
        with warnings.catch_warnings(action="ignore", category=CpdivWarning):
            assert len(read_lines([separator.join(row) for row in rows])) <= max(len(rows), 6)
    except InputError as error:
        assert "\n" not in str(error)  # noqa: PT017
