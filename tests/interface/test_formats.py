"""Workbooks, JSON, Parquet and compressed files give the series that was stored in them."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import zipfile
from compression import zstd
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import cpdiv
from cpdiv import CpdivWarning, InputError, read

DAYS = pd.date_range("2024-03-20", periods=20, name="day")
SALES = pd.Series(np.random.default_rng(0).uniform(1, 900, 20).round(3), DAYS, name="sales")
TABLE = SALES.reset_index()
PAIRS = [(f"{day:%F}", value) for day, value in SALES.items()]


def assert_sales(series):
    assert series.index.tz_localize(None).tolist() == DAYS.tolist()
    np.testing.assert_allclose(series, SALES, rtol=1e-12)


def stored(save):
    save(stream := io.BytesIO())
    return io.BytesIO(stream.getvalue())


@pytest.mark.parametrize("level", [1, 5, 9])
def test_compressed_files(level):
    text = SALES.to_csv().encode()
    for packed in (
        bz2.compress(text, level),
        gzip.compress(text, level),
        lzma.compress(text, preset=1),
    ):
        assert_sales(read(io.BytesIO(packed)))


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "values"])
def test_json_from_pandas(orient):
    assert_sales(read(io.StringIO(TABLE.to_json(orient=orient, date_format="iso"))))
    if orient not in ("records", "values"):
        assert_sales(read(io.StringIO(SALES.to_frame().to_json(orient=orient, date_format="iso"))))


RECORDS = [{"date": day, "value": value} for day, value in PAIRS]
UNIX = {int(day.timestamp()): value for day, value in SALES.items()}
DOCUMENTS = {
    "records in an envelope": {"count": 20, "units": "lin", "observations": RECORDS},
    "a page and its records": [{"page": 1, "pages": 1}, RECORDS],
    "nested records": [{"at": {"day": day}, "sales": {"net": str(value)}} for day, value in PAIRS],
    "lists": {"lat": 52.5, "daily": {"time": [*dict(PAIRS)], "rain": SALES.tolist()}},
    "values by date": dict(PAIRS),
    "records by date": {"Meta": {"a": "b"}, "Series": {d: {"close": v} for d, v in PAIRS[::-1]}},
    "rows under names": [["day", "sales"], *PAIRS],
    "pairs with Unix times": {
        "data": {
            "result": [
                {"metric": {}, "values": [[t.timestamp(), str(v)] for t, v in SALES.items()]}
            ]
        }
    },
    "rows beside their labels": {"labels": ["time", "user"], "data": [*UNIX.items()][::-1]},
    "described columns": {"columns": [{"name": "day"}, {"name": "n"}], "rows": PAIRS},
    "a list for each column": {"data": {"values": [[*UNIX], [*UNIX.values()]]}},
    "lists at two depths": {"timestamp": [*UNIX], "of": {"quote": [{"v": [*UNIX.values()]}]}},
    "labels and data sets": {"labels": [*dict(PAIRS)], "sets": [{"data": SALES.tolist()}]},
    "a short list beside": [{"hosts": ["a"], "timestamps": [*UNIX], "values": SALES.tolist()}],
    "records in pairs": {"data": [[time, [{"count": value}]] for time, value in UNIX.items()]},
    "values by Unix time": [{"metric": "cpu", "tags": {}, "dps": UNIX}],
    "the time twice": [
        {"key_as_string": day, "key": 1000 * key, "count": value}
        for (day, value), key in zip(PAIRS, UNIX, strict=True)
    ],
    "the day of the export": [{"realtime": "2024-05-01", **record} for record in RECORDS],
    "cells in lists": [{"keys": [{"value": d}], "metrics": [{"value": v}]} for d, v in PAIRS],
    ".NET dates": [{"Date": f"/Date({t}000)/", "Value": value} for t, value in UNIX.items()],
    "columns and values": {"results": [{"columns": ["time", "mean"], "values": PAIRS}]},
}


@pytest.mark.parametrize("style", DOCUMENTS)
def test_json_from_services(style):
    assert_sales(read(io.StringIO(json.dumps(DOCUMENTS[style], indent=1))))


def test_json_lines_and_bare_lists():
    text = TABLE.to_json(orient="records", lines=True, date_format="iso")
    assert_sales(read(io.BytesIO(gzip.compress(text.encode("utf-8-sig")))))
    assert read(io.StringIO("[1.5, null, 3]")).fillna(0).tolist() == [1.5, 0, 3]
    assert read(io.StringIO("[1.5, -99, 3]"), missing="-99").isna().tolist() == [False, True, False]
    with pytest.raises(InputError, match="Record 2 holds 'shut'"):
        read(io.StringIO('{"n": 1}\n{"n": "shut"}\n{"n": 3}'))


def test_json_with_two_tables_is_a_question():
    text = json.dumps({"old": RECORDS[:10], "new": RECORDS})
    with pytest.raises(InputError, match="sheet='old'"):
        read(io.StringIO(text))
    assert_sales(read(io.StringIO(text), sheet="new"))


@pytest.mark.parametrize(
    "text", ['{"a": 1}', '{"a": []}', "[[]]", "[{}]", "[" * 10**5, '{"a": [1,']
)
def test_json_with_no_table_is_refused(text):
    with pytest.raises(InputError):
        read(io.StringIO(text))


@pytest.mark.parametrize(
    "frame",
    [
        TABLE,
        SALES.to_frame(),
        SALES.tz_localize("Europe/Paris").to_frame(),
        SALES.to_period().to_frame(),
        TABLE.assign(day=DAYS.date, shop=pd.Categorical(["a"] * 20)).convert_dtypes(),
        TABLE.assign(day=DAYS.strftime("%d/%m/%Y")).iloc[::-1],
    ],
)
def test_parquet(frame):
    pytest.importorskip("pyarrow")
    assert_sales(read(stored(frame.to_parquet)))
    with pytest.raises(InputError, match="damaged"):
        read(io.BytesIO(stored(frame.to_parquet).read()[:-20]))


def as_xls(rows, merged=(), from_1904=False):
    xlwt = pytest.importorskip("xlwt")
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    book.dates_1904, sheet = from_1904, book.add_sheet("Data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if cell is not None:
                sheet.write(i, j, cell, *[dated] * isinstance(cell, datetime.date))
    for top, bottom in merged:
        sheet.merge(top, bottom, 0, 0)
    return stored(book.save)


def as_xlsx(rows, merged=(), from_1904=False):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904 if from_1904 else book.epoch
    for row in rows:
        book.active.append(row)
    for top, bottom in merged:
        book.active.merge_cells(f"A{top + 1}:A{bottom + 1}")
    return stored(book.save)


def as_ods(rows, merged=()):
    pytest.importorskip("odf")
    frame = pd.DataFrame([[*row, None, None, None][:3] for row in rows], dtype=object)
    return stored(lambda stream: frame.to_excel(stream, engine="odf", index=False, header=False))


@pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])
def test_workbooks_with_a_title_and_with_merged_cells(save):
    assert_sales(read(save([["Sales"], [], ["day", "sales"], *SALES.items(), [], ["By: Ann"]])))
    rows = [
        [shop if day == DAYS[0] else None, day, value]
        for shop in ("north", "south")
        for day, value in SALES.items()
    ]
    table = read(save([["shop", "day", "sales"], *rows], [(1, 20), (21, 40)]), by="shop")
    assert len(table) == 40
    assert_sales(table[table["shop"] == "south"]["sales"])


@pytest.mark.parametrize("save", [as_xlsx, as_xls])
def test_merged_cells_of_any_length_and_the_1904_system(save):
    rows = [["shop", "year", "n"], ["a", 2001, 1], [None, 2002, 2], ["b", 2001, 3], ["c", 2001, 4]]
    assert read(save(rows, [(1, 2)]), by="shop")["shop"].tolist() == ["a", "b", "c", "a"]
    numbers = (DAYS - pd.Timestamp("1904-01-01")).days
    for days in numbers.tolist(), DAYS:
        assert_sales(
            read(save([["date", "sales"], *zip(days, SALES, strict=True)], from_1904=True))
        )


@pytest.mark.parametrize("formulas", [[5], range(20)])
def test_a_formula_with_no_result_is_no_missing_value(formulas):
    rows = [[day, "=1+2" if i in formulas else v] for i, (day, v) in enumerate(SALES.items())]
    with pytest.raises(InputError, match=f"Row {formulas[0] + 2} holds a formula with no stored"):
        read(as_xlsx([["day", "sales"], *rows]))


@pytest.mark.parametrize(
    ("module", "start", "extra"),
    [("workbook", b"\xd0\xcf\x11\xe0", "excel"), ("documents", b"PAR1\x15", "parquet")],
)
def test_a_missing_extra_is_named_with_its_command(monkeypatch, module, start, extra):
    monkeypatch.setattr(f"cpdiv.interface.reader.{module}.find_spec", lambda name: None)
    with pytest.raises(InputError, match=rf"pip install 'cpdiv\[{extra}\]'"):
        read(io.BytesIO(start + bytes(100)))


@pytest.mark.parametrize("module", [bz2, gzip, lzma, zstd])
def test_every_stream_of_a_compressed_file_is_read(module):
    text = SALES.to_csv().encode()
    first, second = module.compress(text[:200]), module.compress(text[200:])
    assert_sales(read(io.BytesIO(first + second)))
    assert_sales(read(io.BytesIO(first + bytes(64) + second + bytes(4))))
    for damaged in first + b"damage" * 4 + second, first + second[:-6]:
        with pytest.raises(InputError, match="Cannot unpack"):
            read(io.BytesIO(damaged))


def test_a_zip_archive_with_one_table():
    def create_archive(*names):
        with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name in names:
                archive.writestr(name, "" if name.endswith("/") else SALES.to_csv())
        return io.BytesIO(stream.getvalue())

    assert_sales(read(create_archive("data/", "data/a.csv", "__MACOSX/._a.csv", "README.txt")))
    with pytest.raises(InputError, match=r"holds 'a\.csv', 'b\.csv'"):
        read(create_archive("a.csv", "b.csv"))


def test_a_partitioned_parquet_directory(tmp_path):
    table = pd.concat([TABLE.assign(shop="north", sales=1.0), TABLE.assign(shop="south")])
    table.reset_index(drop=True).to_parquet(tmp_path / "sales", partition_cols=["shop"])
    (tmp_path / "sales" / "_SUCCESS").touch()
    found = read(tmp_path / "sales", by="shop")
    assert_sales(found[found["shop"] == "south"]["sales"])
    (tmp_path / "a.csv").write_text(SALES.to_csv())
    with pytest.raises(InputError, match="not Parquet"):
        read(tmp_path)


@pytest.mark.parametrize("kind", ["csv", "json", "parquet", "nullable", "decimal"])
def test_long_identifiers_stay_apart(kind):
    identifiers = [2**60 + i for i in range(3)]
    table = pd.concat([TABLE.assign(id=i) for i in identifiers], ignore_index=True)
    if kind == "nullable":
        table = table.astype({"id": "Int64"}).reindex(range(61))
    elif kind == "decimal":
        table["id"] = [*map(Decimal, table["id"])]
    texts = {
        "csv": table.to_csv,
        "json": lambda: table.to_json(orient="records", date_format="iso"),
    }
    source = io.StringIO(texts[kind]()) if kind in texts else stored(table.to_parquet)
    assert sorted({*read(source, by="id")["id"]}) == [*map(str, identifiers)]


def test_int96_dates_before_1678():
    years = pd.date_range("1659", periods=30, freq="YS", unit="us", name="date")
    save = partial(pd.DataFrame({"n": 1.5}, years).to_parquet, use_deprecated_int96_timestamps=True)
    assert read(stored(save)).index.tolist() == years.tolist()


def test_a_missing_code_in_single_precision():
    table = TABLE.assign(sales=SALES.mask(DAYS[3] == DAYS, -999.9).to_numpy(np.float32))
    assert np.flatnonzero(read(stored(table.to_parquet), missing="-999.9").isna()).tolist() == [3]
    with pytest.warns(CpdivWarning, match="missing='-999.9'"):
        read(stored(table.to_parquet))


def test_formulas_that_xlsxwriter_stores_as_zero():
    def write_workbook(results):
        with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["year", "net", "gross"])
            for row, result in enumerate(results, 1):
                sheet.write_row(row, 0, [2000 + row, row - 1])
                sheet.write_formula(row, 2, f"=2*B{row + 1}", None, result)
        return io.BytesIO(stream.getvalue())

    with pytest.raises(InputError, match="Row 2 holds a formula with no stored result"):
        read(write_workbook([0] * 4), column="gross")
    assert read(write_workbook([0] * 4), column="net").tolist() == [0, 1, 2, 3]
    assert read(write_workbook([0, 2, 4, 6]), column="gross").tolist() == [0, 2, 4, 6]


def test_a_range_query_keeps_its_labels():
    path = Path(__file__).parent / "exports" / "range_query.json"
    table = cpdiv.detect_many(read(path, by="instance"), "mean", by="metric.instance")
    assert table[["series", "position"]].dropna().to_numpy().tolist() == [["node-b", 35]]
    with pytest.raises(InputError, match="by='LABEL'"):
        read(path)


@pytest.mark.parametrize(
    "records",
    [
        [{"host": host, "datapoints": [[v, t] for t, v in UNIX.items()]} for host in "ab"],
        [{"tags": {"host": host}, "dps": UNIX} for host in "ab"],
        [{"tags": {"host": host}, "columns": ["time", "n"], "values": PAIRS} for host in "ab"],
        [{"host": host, "times": [*UNIX], "values": [*UNIX.values()]} for host in "ab"],
        [{"day": d, "runs": [{"host": host, "took": v} for host in "ab"]} for d, v in PAIRS],
        [{"day": d, "host": host, "n": v, "tags": ["x", "y"]} for d, v in PAIRS for host in "ab"],
    ],
)
def test_json_with_a_table_in_each_record(records):
    table = read(io.StringIO(json.dumps({"result": records})), by="host")
    assert_sales(table[table.iloc[:, 1] == "b"].iloc[:, 0])
