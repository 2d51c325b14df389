"""Exports from analytics tools, statistics offices and loggers give the right series."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cpdiv
from cpdiv import CpdivWarning, InputError, read
from cpdiv.core.series import as_series

FILES = Path(__file__).parent / "exports"
VALUES = [41.5, 38.25, 44.0, 40.75, 39.5, 43.25, 42.0, 37.5, 45.25, 40.0, 41.25, 39.75] * 3
MONTHS = pd.date_range("2021-01-01", periods=36, freq="MS")
QUARTERS = pd.date_range("2015-01-01", periods=36, freq="QS")
WEEKS = pd.date_range("2020-10-05", periods=36, freq="7D")
DAYS = pd.date_range("2024-02-10", periods=36)
HOURS = pd.date_range("2025-02-28 09:00", periods=36, freq="h")
HALF_HOURS = pd.date_range("2024-12-31 20:00", periods=36, freq="30min")
SECONDS = pd.date_range("2024-12-31 23:58", periods=36, freq="10s")
YEARS = pd.Index(range(1985, 2021))


def read_text(text, **options):
    return read(io.StringIO(text), **options)


def rows(times, row):
    """A line for each time `t` and value `v`. `row` is a format or a function."""
    write = row if callable(row) else lambda t, v: row.format(t=t, v=v)
    return "".join(write(t, v) + "\n" for t, v in zip(times, VALUES, strict=False))


def assert_series(series, times, values=VALUES):
    assert series.index.tolist() == list(times)
    np.testing.assert_allclose(series, values[: len(times)])


def notes(data):
    return " ".join(data.attrs["notes"])


def test_an_hour_stamp_is_no_unix_time():
    series = read(FILES / "date_and_hour.csv")
    assert series.index.tolist() == list(pd.date_range("2025-03-01", periods=48, freq="h"))
    assert list(cpdiv.detect(series, "mean").times) == [pd.Timestamp("2025-03-02")]
    assert read(FILES / "date_and_hour.csv", dates="unix").index[0].year == 2034


@pytest.mark.parametrize("events", [True, False])
def test_a_system_log_keeps_its_days(events):
    times = read(FILES / "system.log", events=events)
    assert len(times) == 60 and times.dt.strftime("%m-%d %H:%M:%S")[5] == "03-02 03:36:09"
    assert "no year" in notes(times)
    (change,) = cpdiv.detect_events(times).times
    assert "03-03 12" < f"{change:%m-%d %H}" < "03-04 06"


@pytest.mark.parametrize("header", [None, 5])
def test_years_across(header):
    table = read(FILES / "years_across.csv", wide=True, header=header)
    assert list(table) == ["Aland", "Borduria", "Carpania"]
    assert table.index.tolist() == list(range(2000, 2020))
    assert table.loc[2010].tolist() == [76, 83, 98]


def test_years_across_with_other_options():
    long = read(FILES / "years_across.csv", by="Country Code")
    assert long[long["Country Code"] == "BOR"]["value"][2010] == 83
    assert read(FILES / "years_across.csv", header=5, column="2010").tolist() == [76, 83, 98]


def test_the_small_files():
    users = read(FILES / "stacked_tables.csv", column="Users")
    assert users.index.tolist() == list(range(12)) and users.iloc[-1] == 81
    assert "header=22" in notes(users)
    assert read(FILES / "stacked_tables.csv", header=22, column="Users").iloc[0] == 900
    trends = read(FILES / "below_one.csv", wide=True)
    assert trends.shape == (24, 2) and "'<1' as half the limit" in notes(trends)
    assert trends.iloc[:, 0][["2024-01-07", "2024-06-09"]].tolist() == [0.5, 40]
    for options in {}, {"column": "n"}:
        assert read(FILES / "quoted_lines.csv", **options).tolist() == [10, 20, 30]
    output = read(FILES / "years_then_quarters.csv")
    assert output.index.tolist() == list(pd.date_range("2010", periods=40, freq="QS"))
    assert output.name == "Widget output" and "left out 10 years" in notes(output)
    flagged = read(FILES / "flagged.tsv", wide=True)
    assert flagged.loc[2007].tolist() == [4.6, 4.3, 4.6] and flagged.loc[2000].isna().all()
    light = read(FILES / "time_in_five_columns.csv")
    assert light.index.tolist() == list(pd.date_range("2025-03-01", periods=24, freq="30min"))
    latency = read(FILES / "mixed_units.csv")
    assert latency.iloc[[0, -1]].tolist() == [500, 2000] and "'s' to ms" in notes(latency)
    prices = read(FILES / "three_headers.csv", wide=True)
    assert list(prices) == ["Close", "High", "Volume"] and prices.index.name == "Date"
    months = read(FILES / "year_by_month.csv")
    assert months.index.tolist() == list(pd.date_range("2000", periods=240, freq="MS"))
    assert months["2001-02-01"] == 0.38
    assert read(FILES / "year_by_month.csv", wide=True).shape == (20, 12)
    warmth = read(FILES / "footer.csv", column="T2m")
    assert warmth.index.tolist() == list(pd.date_range("2025-03-01 00:10", periods=14, freq="h"))
    assert warmth.notna().all()


def quarter(form):
    return lambda t, v: f"{form.format(y=t.year, q=t.quarter, s=t.year % 100)},{v}"


def ending(t, v):
    """The hour as meters and weather stations count it, from 1 to 24."""
    before = t - pd.Timedelta(hours=1)
    return f"{before:%Y%m%d},{before.hour + 1},{v}"


TIMES = [
    ("MESS_DATUM,v", "{t:%Y%m%d%H},{v}", HOURS),
    ("x,v", "{t:%Y%m%d%H},{v}", HOURS),
    ("TIMESTAMP,v", "{t:%Y%m%d%H%M},{v}", HALF_HOURS),
    ("time,v", "{t:%y%m%d%H%M},{v}", HALF_HOURS),
    ("stamp,v", "{t:%Y%m%d%H%M%S},{v}", SECONDS),
    ("TIMESTAMP_START,TIMESTAMP_END,v", "{t:%Y%m%d%H%M},{t:%Y%m%d%H}59,{v}", HOURS),
    (
        "time,v",
        lambda t, v: f"{(t - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.6f},{v}",
        HOURS,
    ),
    ("date,v", "{t:%Y%j},{v}", DAYS),
    ("date,v", "{t:%y%m%d},{v}", DAYS),
    ("date,v", "{t:%d%m%Y},{v}", DAYS),
    ("Year week,v", "{t:%G%V},{v}", WEEKS),
    ("time,v", "{t:%Y%m%d_%H%M%S},{v}", SECONDS),
    ("time,v", "{t:%Y%m%d-%H%M},{v}", HALF_HOURS),
    ("time,v", "{t:%Y%m%d %H:%M},{v}", HALF_HOURS),
    ("time,v", "{t:%Y-%m-%d_%H-%M-%S},{v}", SECONDS),
    ("time;v", "{t:%d.%m.%Y %H.%M.%S};{v}", SECONDS),
    ("time;v", "{t:%d/%m/%Y %Hh%M};{v}", HALF_HOURS),
    ("time;v", "{t.year}/{t.month}/{t.day} {t.hour}:{t.minute}:{t.second};{v}", SECONDS),
    ("period,v", "{t:%Y-%m-%dT%H},{v}", HOURS),
    ("period,v", "{t:%Y-%m-%d %H},{v}", HOURS),
    ("time,v", '"{t:%b %d, %Y, %I %p}",{v}', HOURS),
    ("MTU,v", "{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H}:59,{v}", HOURS),
    ("#YY MM DD hh mm v\n#yr mo dy hr mn m/s", "{t:%Y %m %d %H %M} {v}", HALF_HOURS),
    ("YEAR,MO,DY,HR,v", "{t:%Y,%m,%d,%H},{v}", HOURS),
    ("YEAR,DOY,v", "{t:%Y,%j},{v}", DAYS),
    ("Day,Month,Year,v", "{t:%d,%B,%y},{v}", DAYS),
    ("year,month,day,hour,minute,second,v", "{t:%Y,%m,%d,%H,%M,%S},{v}", SECONDS),
    ("Date,Hour,Minute,v", "{t:%Y-%m-%d,%H,%M},{v}", HALF_HOURS),
    ("Date,Time,v", "{t:%Y-%m-%d},{t.hour}{t:%M},{v}", HALF_HOURS),
    ("Date,Time,v", "{t:%Y%m%d,%H:%M},{v}", HALF_HOURS),
    ("Date,Time,v", "{t:%m/%d/%Y,%I:%M %p},{v}", HALF_HOURS),
    ("Date,Time,v", "{t:%Y-%m-%d,%H:%M-%H}:59,{v}", HOURS),
    ("# YYYYMMDD,HH,v", ending, HOURS),
    ("Series id,Year,Period,Value", "CU01,{t:%Y,M%m},{v}", MONTHS),
    (";;Index", "{t:%Y;%B};{v}", MONTHS),
    ("", "{t.year} {t.month} {t.day} {v}", DAYS),
    ("Week,v", lambda t, v: f'"{t:%b %d} – {t + pd.Timedelta(days=6):%b %d, %Y}",{v}', WEEKS[13:]),
    ("agency\tsite\tdatetime\tv\n5s\t15s\t20d\t14n", "USGS\t0164\t{t:%F}\t{v}", DAYS),
    (
        "Source,Place,Lat,Lon,Zone\nDB,123,39.7,-105.2,-7\nYear,Month,Day,v,",
        "{t:%Y,%m,%d},{v},",
        DAYS,
    ),
    ("Date,Sessions,", "{t:%Y%m%d},{v}", DAYS),
    ("Year,Month,v", lambda t, v: f"{t.year if t.month == 1 else ''},{t:%b},{v}", MONTHS),
    *(("period,v", f"{{t:{f}}},{{v}}", MONTHS) for f in ("%YM%m", "%Y-M%m", "%y-%b", "%b %y")),
    *(("period,v", f"{{t:{f}}},{{v}}", WEEKS) for f in ("%GW%V", "Week %V %G", "KW %V/%G")),
    *(
        ("period,v", quarter(form), QUARTERS)
        for form in ("{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", "{q}Q{s}", "{y}K{q}", "{y}-T{q}", "{y}{q}")
    ),
    ("period,v", quarter("{q}. Quartal {y}"), QUARTERS),
    ("period,v", lambda t, v: f"{t:%b}-{t + pd.Timedelta(days=70):%b %Y},{v}", QUARTERS),
    ("period,v", lambda t, v: f"{t.year}-S{1 + t.month // 7},{v}", QUARTERS[::2]),
    ("period,v", "FY{t},{v}", YEARS),
    ("period,v", lambda t, v: f"{t}-{t + 1},{v}", YEARS),
    *(
        ("obs,v", quarter(form), QUARTERS)
        for form in ("{y}:{q}", "{y}.{q}", "{y}-{q}", "FY{s} Q{q}")
    ),
    *(("obs,v", f"{{t:{f}}},{{v}}", MONTHS) for f in ("%Y:%m", "%Y.%m", "%Y%m")),
    ("Period,v", lambda t, v: f"{t:%b}-{t + pd.DateOffset(months=2):%b %Y},{v}", MONTHS),
    ("time,v", "{t:%Y/%m/%d - %T},{v}", HOURS),
    ("Date,Time,v", lambda t, v: f"{t:%F,%I:%M} {'ap'[t.hour > 11]},{v}", HOURS),
    (
        "Fridge,Time,v,Serial",
        lambda t, v: f"{t.day_of_year - 40},{t},{v}" + ",7" * (t == DAYS[0]),
        DAYS,
    ),
    ("obs,v", "{t.year}m{t.month},{v}", MONTHS),
    ("week,v", "{t:%G-%V},{v}", WEEKS[13:23]),
    ("x,v", "{t:%G-%V},{v}", WEEKS),
    (
        "Year,Quarter,v",
        lambda t, v: f"{t.year},{['I', 'II', 'III', 'IV'][t.quarter - 1]},{v}",
        QUARTERS,
    ),
    ("yy,mm,v", "{t:%y},{t.month},{v}", MONTHS),
    ("yy,mm,dd,v", "{t:%y},{t.month},{t.day},{v}", DAYS),
    ("Date,Hour Ending,v", ending, HOURS),
    ("date,v", "{t:%y%m%d%H},{v}", HOURS),
    ("time,v", "{t:%y%m%d%H%M},{v}", HALF_HOURS - pd.DateOffset(years=6)),
    ("station,height,AAAAMMJJ,v", "75114001,75,{t:%Y%m%d},{v}", DAYS),
    *(("time,v", f"{{t}} {zone},{{v}}", HOURS) for zone in ("CST", "IST")),
    ("time,v", "{t} Europe/London,{v}", HOURS.tz_localize("Europe/London")),
    ("Datum;v", "Mittwoch, {t.day}.{t:%m.%Y};{v}", WEEKS + pd.Timedelta(days=2)),
    ("UPDATED,TIME_PERIOD,v", "01/02/24 11:00:00,{t:%Y-%m},{v}", MONTHS),
    ("Reporting starts,Reporting ends,v", "{t:%F},{t:%F},{v}", DAYS),
    ("DATE,PERIOD,v", "{t:%F},{t:%Y%b},{v}", MONTHS + pd.offsets.MonthEnd()),
    ("Area Code,Year Code,Year,v", "250,{t},{t},{v}", YEARS),
    ("Name;Prices\nid;001759970\nUpdated;16/02/2024 08:45\nPeriod;", "{t:%Y-%m};{v}", MONTHS),
    ("date,v", "{t:%d/%m/%Y},{v}", MONTHS),
    ("date,v", "{t:%m/%d/%Y},{v}", MONTHS),
    ("date,v", "{t.month}/{t.day}/{t:%y},{v}", QUARTERS),
    ("date,v", "{t:%d/%m/%Y %H:%M},{v}", HOURS + pd.Timedelta(days=3)),
    ("date,v", "{t:%m/%d/%Y %H:%M},{v}", HOURS + pd.Timedelta(days=3)),
    ("date,v", "{t:%y-%m-%d},{v}", DAYS),
]


@pytest.mark.parametrize(("header", "row", "times"), TIMES)
def test_times(header, row, times):
    assert_series(read_text(f"{header}\n{rows(times, row)}"), times)


@pytest.mark.parametrize("name", ["timeStamp", "clock", "x"])
@pytest.mark.parametrize("start", ["2023-12-19 18:58:20", "2027-03-20 13:33:20"])
def test_unix_times_under_any_name(name, start):
    times = pd.date_range(start, periods=36, freq="5min", tz="UTC")
    for scale in 1, 1000:
        lines = rows(times, lambda t, v: f"{v},{t.timestamp() * scale:.0f}")  # noqa: B023
        assert_series(read_text(f"v,{name}\n{lines}"), times)


def test_a_population_is_no_unix_time():
    lines = rows(YEARS, lambda t, v: f"{v},{550_000 * t + int(100 * v)}")
    assert read_text(f"v,people\n{lines}", column="v").index.tolist() == list(range(36))
    lines = rows(YEARS, lambda t, v: f"{t - 1985},{550_000 * t + int(100 * v)}")
    assert read_text(lines).index.tolist() == list(range(36))


def test_times_that_differ_are_a_question_unless_the_tables_stand_side_by_side():
    lines = rows(DAYS, lambda t, v: f"{t:%F},1,{t + pd.Timedelta(days=3):%F},{v}")
    with pytest.raises(InputError, match="could hold the time: 'ordered', 'sent'"):
        read_text(f"ordered,a,sent,b\n{lines}", column="b")
    assert_series(read_text(f"date,a,date,b\n{lines}", column="b"), DAYS + pd.Timedelta(days=3))


def test_the_hour_that_comes_twice_is_not_offered_for_a_sum():
    hours = pd.date_range("2024-10-26 12:00", periods=36, freq="h", tz="Europe/Berlin")
    with pytest.raises(InputError, match=r"clocks may have gone back\. Give repeats='keep' to"):
        read_text("time,v\n" + rows(hours, "{t:%F %H:%M},{v}"))


@pytest.mark.parametrize(
    "times", [MONTHS[:12], DAYS[:3], pd.date_range("2001-07", "2009", freq="12MS")]
)
def test_an_order_that_the_spacing_does_not_show_is_a_question(times):
    with pytest.raises(InputError, match="which number is the day"):
        read_text("date,v\n" + rows(times, "{t:%d/%m/%Y},{v}"))


def test_one_bad_stamp_is_reported_and_does_not_make_unix_times():
    text = "date,v\n" + rows(HOURS, "{t:%Y%m%d%H},{v}").replace("2025030105", "2025023005")
    with pytest.raises(InputError, match="holds '2025023005'"):
        read_text(text)


def test_the_commonest_period_is_kept():
    text = rows(range(2021, 2024), "{t},{v}") + rows(MONTHS[::3], quarter("{y} Q{q}"))
    assert_series(read_text("Title,Output\n" + text + rows(MONTHS, "{t:%Y %b},{v}")), MONTHS)
    averaged = lambda t, v: f"{t:%Y,M%m},{v}" + f"\n{t.year},M13,40" * (t.month == 12)  # noqa: E731
    assert_series(read_text("Year,Period,Value\n" + rows(MONTHS, averaged)), MONTHS)


LOGS = [
    '203.0.113.9 - - [{t:%d/%b/%Y:%H:%M:%S} +0000] "GET /a,b HTTP/1.1" 200 {v:.0f} "-" "x (a; b)"',
    "[{t:%a %b %d %H:%M:%S %Y}] [error] [client 203.0.113.9] File does not exist",
    "{t:%Y/%m/%d %H:%M:%S} [error] 77#0: *5 open() failed, client: 203.0.113.9, server: a",
    "{t:%Y-%m-%d %H:%M:%S},000 ERROR app: took {v} s",
    "{t:%Y-%m-%d %H:%M:%S},000 - app - ERROR - failed\nTraceback:\n  File 'a.py', line 3\n  x",
    "{t:%Y-%m-%dT%H:%M:%S}.000000+00:00 box kernel: out of memory",
    "[{t:%Y-%m-%d %H:%M:%S}] production.ERROR: no route",
    'level=warn ts={t:%Y-%m-%dT%H:%M:%S}Z msg="slow query" took={v}',
    "INFO  [main] {t:%Y-%m-%d %H:%M:%S} Server.java:12 - started",
    "<34>{t:%b} {t.day:2} {t:%H:%M:%S} box su: failed for guest on pts/8",
    "{t:%m-%d %H:%M:%S}.000  1702  2395 D WindowManager: finished drawing",
    'date={t:%F} time={t:%T} action="deny" port=80',
    "E{t:%m%d %T}.000000    1352 reflector.go:138] failed to list",
    "{t:%y%m%d %H%M%S} 143 INFO dfs.DataNode: Received block of size 67108864",
    "commit 5abc\nAuthor: Ann\nDate:   {t:%a %b %d %T %Y} +0100\n\n    Mend it\n",
    "[{t:%d.%m.%y, %T}] Ann: see you, at 10:30",
    '{{"time": "{t:%Y-%m-%dT%H:%M:%S}Z", "level": "error", "took": {v}}}',
]


@pytest.mark.parametrize("line", LOGS)
def test_logs_over_a_new_year(line):
    times = read_text(rows(SECONDS, line), events=True)
    assert times.dt.strftime("%m-%d %T").tolist() == SECONDS.strftime("%m-%d %T").tolist()
    assert times.diff().max() == pd.Timedelta(seconds=10)


def test_logs_with_fields_or_values():
    fields = "#Software: server\n#Fields: date time cs-method sc-status\n"
    text = fields + rows(SECONDS, "{t:%Y-%m-%d %H:%M:%S} GET 200")
    assert read_text(text + text.replace("202", "203"), events=True)[:36].tolist() == list(SECONDS)
    series = read_text(rows(HOURS[20:], "{t:%b %d %H:%M:%S} {v}"))
    assert series.tolist() == VALUES[:16] and series.index[0].strftime("%m-%d %H") == "03-01 05"
    gappy = read_text("Mar 01 2025 05:00\nMar 01 2025 06:00 4\nMar 01 2025 07:00 5\n")
    assert gappy.fillna(0).tolist() == [0, 4, 5]
    assert read_text("[    1.50] usb: new\n[   12.25] usb: gone").tolist() == [1.5, 12.25]
    with pytest.warns(CpdivWarning, match="no dates and start again at line 16"):
        read_text(rows(HOURS, "{t:%H:%M:%S}"), events=True)


def test_the_fields_of_a_log():
    text = "started\n" + rows(SECONDS, "{t:%F %T} INFO done user=ann time={v} ms")
    assert "Left out the fields 'time'" in notes(read_text(text))
    assert_series(read_text(text, column="time"), SECONDS)


def across(times, form="{}", values=VALUES, separator=","):
    return separator.join(map(form.format, times)), separator.join(map(str, values[: len(times)]))


@pytest.mark.parametrize(
    ("times", "form"),
    [(YEARS, f) for f in ("{}", "Y{}", "{0} [YR{0}]", "{}*", "POP{}", "{}E")]
    + [(MONTHS, f) for f in ("{:%Y-%m}", "{:%b %Y}", "{:%Y-%m-%d}", "{:%m/%d/%Y}", "{:%Y%m}")],
)
def test_times_across(times, form):
    top, values = across(times, form)
    text = (
        f"Output by country\nUpdated,2025-01-28\n\nTopic,Code,{top},Mean\n\n"
        f"Output,NO,{values},40\nOutput,ID,{values},40\n\nSource: the office, 2025\n"
    )
    table = read_text(text, wide=True)
    assert list(table) == ["NO", "ID"] and "without 'Mean'" in notes(table)
    assert_series(table["ID"], times)


@pytest.mark.parametrize(("key", "times"), [("date", DAYS), ("week", range(1, 37))])
def test_years_over_rows_that_have_times_are_only_names(key, times):
    table = read_text(
        f"{key},2001,2002,2003,2004,2005\n" + rows(times, "{t},1,2,{v},4,5"), wide=True
    )
    assert_series(table["2003"], times)


def test_a_name_of_two_lines_in_the_last_row():
    top, values = across(YEARS)
    assert_series(read_text(f'Country,{top}\n"Isle\nof Man",{values}\n'), YEARS)


def test_quarters_under_years():
    years = ",".join(f"{t.year}" * (t.quarter == 1) for t in QUARTERS)
    top, values = across(QUARTERS, "Q{0.quarter}")
    assert_series(read_text(f",{years}\n,{top}\nOutput,{values}\n"), QUARTERS)


def grid(keys, names, separator=",", after=""):
    lines = zip(keys, np.reshape(VALUES, (len(keys), -1)), strict=True)
    body = [separator.join([str(key), *map(str, values)]) + after for key, values in lines]
    return "\n".join([names.replace(" ", separator), *body]) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        grid(
            [2021, 2022, 2023], "Year " + " ".join(MONTHS[:12].strftime("%b")) + " J-D", after=",9"
        ),
        grid([2021, 2022, 2023], "Jahr Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez", ";"),
        grid([2021, 2022, 2023], "year " + " ".join(map(str, range(1, 13))), " "),
        grid(["2011,2021", "2011,2022", "2011,2023"], "Station Year 1 2 3 4 5 6 7 8 9 10 11 12"),
        grid([2021, 2022, "2023*"], "Year J F M A M J J A S O N D"),
        "Index\n\n" + grid([2021, 2022, 2023], " " + " ".join(MONTHS[:12].strftime("%B"))),
    ],
)
def test_a_year_in_each_row(text):
    assert_series(read_text(text), MONTHS)


@pytest.mark.parametrize("names", ["I II III IV", "Qtr1 Qtr2 Qtr3 Qtr4", "1Q 2Q 3Q 4Q"])
def test_quarters_across(names):
    assert_series(read_text(grid(range(2015, 2024), f"Year {names}")), QUARTERS)


@pytest.mark.parametrize(("names", "key"), [("Year,Month", "2023,{}"), ("Month", "2023-0{}")])
def test_a_month_in_each_row(names, key):
    days = ",".join(map(str, range(1, 32)))
    february = ",".join(map(str, [*range(1, 29), -9999, -9999, -9999]))
    series = read_text(f"{names},{days}\n{key.format(2)},{february}\n{key.format(3)},{days}\n")
    assert series.index.tolist() == list(pd.date_range("2023-02-01", "2023-03-31"))
    assert series.tolist() == series.index.day.tolist()


def test_numbered_shops_are_no_hours():
    names = ",".join(map(str, range(1, 15)))
    with pytest.raises(InputError, match="Several columns could hold the values"):
        read_text(f"date,{names}\n" + rows(DAYS, "{t:%F}" + ",{v}" * 14))


def test_a_financial_year_in_each_row():
    text = grid(["2020/21", "2021/22", "2022/23"], "Year " + " ".join(MONTHS[3:15].strftime("%b")))
    assert_series(read_text(text), pd.date_range("2020-04", periods=36, freq="MS"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year,network,n", lambda t, v: f"{t},{3 + t % 3}G,{v}"),
        ("year,income,n", "{t},1000-2000,{v}"),
        ("year,kW", "{t},{v}"),
        ("year,1,2,3,4,5,6", "{t},0,0,0,0,0,{v}"),
    ],
)
def test_what_only_looks_like_a_time_or_a_number(header, row):
    assert_series(read_text(f"{header}\n{rows(YEARS, row)}"), YEARS)


def test_a_remark_after_aligned_columns():
    text = "year  rain\n" + rows(YEARS, lambda t, v: f"{t}  {v}" + "  Provisional" * (t > 2018))
    with pytest.warns(CpdivWarning, match="'Provisional'"):
        assert_series(read_text(text), YEARS)


def test_months_down_and_hours_across():
    lines = [f"{t:%b}," + ",".join([str(v)] * 5) for t, v in zip(MONTHS[:12], VALUES, strict=False)]
    series = read_text("\n".join(["Month,2019,2020,2021,2022,2023", *lines]))
    assert_series(series["2021":], MONTHS)
    hours = "Date," + ",".join(f"H{hour}" for hour in range(1, 25))
    series = read_text(hours + "".join(f"\n2025-03-0{d}" + f",{d}" * 24 for d in (1, 2)))
    assert series.index.tolist() == list(pd.date_range("2025-03-01 01:00", periods=48, freq="h"))
    unfinished = "Year,Q1,Q2,Q3,Q4\n2023,1,2,3,4\n2024,5,6,***,***"
    assert read_text(unfinished).isna().tolist() == [False] * 6 + [True] * 2


TOWNS = "Town,Users,New users\n" + "".join(f"Town {c},{ord(c)},9\n" for c in "ABCDEFGHIJKL" * 5)
AROUND = {
    "a place above": ("latitude,longitude,height\n52.5,13.4,38\n\ntime,Users", ""),
    "settings above": ("Latitude:\t45.0\nLongitude:\t8.0\nHeight:\t250\n\n\ntime,Users", ""),
    "dates above": ("Start,2024-02-10\nEnd,2024-03-16\nMade,2024-04-01\n\ntime,Users", ""),
    "a ranking above": (f"{TOWNS}\n# Users by day\ntime,Users", ""),
    "a ranking below": ("time,Users", f"\n{TOWNS}"),
    "a ranking after empty cells": ("time,Users", f",,\n{TOWNS}"),
    "a ranking after a comment": ("time,Users", f"# Towns\n{TOWNS}"),
    "a ranking directly below": ("time,Users", TOWNS),
    "the station's moves above": ("From,Height\n1961-01-01,73\n1974-06-01,50\n\ntime,Users", ""),
    "a comment with commas": ('# "Date: Feb 10, 2024"\n####\n,Users', ""),
    "notes with commas": ("time,Users", "Source: our tills, shops, and vans\n1) Revised, twice\n"),
    "numbered notes": ("time,Users", '\nFootnotes:\n1,"Revised"\n2,"Estimated"\n3,"A break"\n'),
    "a summary below": ("time,Users", "\nRows,36\nMean,41\nExported,2025-01-01\n"),
    "a rule below": ("time,Users", "__________\n(c) The office, 2025\n"),
    "a logger's header": ('"TOA5","Dam","CR1000"\n"TIMESTAMP","Users"\n"TS","Deg C"\n"","Avg"', ""),
    "units": ("time,Users\nyyyy-mm-dd,kWh", ""),
    "one ticker": ("Price,Users\nTicker,Users\nDate,", ""),
}


@pytest.mark.parametrize("column", [None, "Users"])
@pytest.mark.parametrize("style", AROUND)
def test_what_stands_around_a_table(style, column):
    above, below = AROUND[style]
    series = read_text(f"{above}\n{rows(DAYS, '{t:%Y-%m-%d},{v}')}{below}", column=column)
    assert_series(series, DAYS)
    assert series.name == "Users"


def test_two_series_in_stacked_tables_are_a_question():
    days = pd.date_range("2020", periods=500)
    tables = [f"Shop {i}\nday,sales\n" + "".join(f"{d:%F},{i}\n" for d in days) for i in (1, 2)]
    with pytest.raises(InputError, match=r"2 tables, with headers at line 2 .* line 505"):
        read_text("\n".join(tables))
    assert read_text("\n".join(tables), header=505).tolist() == [2] * 500
    assert read_text("\n".join(tables), header=2).tolist() == [1] * 500


def test_blocks_under_one_header_are_one_series_if_their_times_differ():
    lines = rows(MONTHS, "{t:%Y-%m},{v}").splitlines(keepends=True)
    for title in "\n{}\n", "\nThe year {}\n", "Year {}\n":
        blocks = (
            title.format(2021 + i) + "month,n\n" + "".join(lines[12 * i :][:12]) for i in range(3)
        )
        assert_series(read_text("".join(blocks)), MONTHS)
    with pytest.raises(InputError, match="2 tables"):
        read_text("".join(["North\nmonth,n\n", *lines, "South\nmonth,n\n", *lines]))


@pytest.mark.parametrize("row", [",{},Grand total", "Service total,7", "Day,{}", "Maximum,45"])
def test_totals_above_the_rows(row):
    text = f"Date,n\n{row.format(sum(VALUES))}\n" + rows(DAYS, "{t:%F},{v}")
    with pytest.raises(InputError, match="Line 2 looks like a row of totals"):
        read_text(text)
    assert_series(read_text(text, totals="drop"), DAYS)


def test_a_header_that_bears_a_time():
    text = "08:50:00 CPU %user %idle\n" + rows(HOURS[:12], "{t:%T} all {v} 50")
    assert read_text(text, column="%user").tolist() == VALUES[:12]


def test_a_blank_line_before_a_faulty_row_cuts_off_nothing():
    lines = rows(DAYS, "{t:%Y-%m-%d},{v}").splitlines(keepends=True)
    for faulty in "soon,5\n", "Second half\n":
        with pytest.raises(InputError, match="Line 23 holds"):
            read_text("".join(["day,n\n", *lines[:20], "\n", faulty, *lines[20:]]), column="n")


@pytest.mark.parametrize(
    "header",
    [
        "Price,Low,Low,High,High\nTicker,A,B,A,B\nDate,,,,",
        ",Low,,High,\nDate,A,B,A,B",
        "Date,Low,,High,\n,A,B,A,B",
    ],
)
def test_a_header_in_several_rows(header):
    table = read_text(f"{header}\n{rows(DAYS, '{t:%Y-%m-%d},1,2,{v},4')}", wide=True)
    assert list(table) == ["Low A", "Low B", "High A", "High B"] and table.index.name == "Date"
    assert_series(table["High A"], DAYS)


@pytest.mark.parametrize(
    ("cells", "expected", "words"),
    [
        ("4.2|4.6 b|5.0 ep|: c|:", [4.2, 4.6, 5, np.nan, np.nan], "flagged 'b', 'ep'"),
        ("4.2 e|4.6 p|5.0 e", [4.2, 4.6, 5], "flagged"),
        ("4.2|4.6E|5.0*|7 (p)|8 [r]|[x]", [4.2, 4.6, 5, 7, 8, np.nan], "footnote"),
        ("<0.05|0.2|< 0.05|>10|≤2", [0.025, 0.2, 0.025, 10, 1], "half the limit"),
        ("950|1.2K|3.5M|0", [950, 1200, 3.5e6, 0], "plain numbers"),
        ("$900k|$1.2M|$1.1B", [9e5, 1.2e6, 1.1e9], "plain numbers"),
        ("900 µs|1.5 ms|2 s|1 min|0", [900, 1500, 2e6, 6e7, 0], "to µs"),
        ("512 MiB|1.5 GiB|2 GiB", [512, 1536, 2048], "to MiB"),
        ("800 kB/s|1.2 MB/s|900 kB/s", [800, 1200, 900], "to kB/s"),
        ("980 W|1.25 kW|2 MW", [980, 1250, 2e6], "to W"),
        ("45s|1m 30s|2h 1m|3m", [45, 90, 7260, 180], "as seconds"),
        ("PT45S|PT1M30S|PT2H", [45, 90, 7200], "as seconds"),
        ("950 nSv/h|1.2 µSv/h|800 nSv/h", [950, 1200, 800], "to nSv/h"),
        ("950 Mbits/sec|1.2 Gbits/sec|800 Mbits/sec", [950, 1200, 800], "to Mbits/sec"),
        ("512Mi|2Gi|768Mi", [512, 2048, 768], "to Mi"),
        ("$950 billion|$1.2 trillion|$900 billion", [9.5e11, 1.2e12, 9e11], "plain numbers"),
        ("4.2|4.6 J|5.0|4.4 a|4.1", [4.2, 4.6, 5, 4.4, 4.1], "flagged"),
        ("4.2|4.6¹|5.0#|r 4.4|~4", [4.2, 4.6, 5, 4.4, 4], "footnote"),
        ("290 K|291 K|289 K", [290, 291, 289], ""),
        ("12 pcs|14 pcs|9 pcs", [12, 14, 9], ""),
        ("5 µg/m3|7 µg/m3|<2 µg/m3", [5, 7, 1], "limit"),
    ],
)
@pytest.mark.parametrize("timed", [True, False])
def test_flags_limits_and_prefixes(cells, expected, words, timed):
    lines = [f"{2001 + i}," * timed + cell for i, cell in enumerate(cells.split("|"))]
    series = read_text("\n".join(["year," * timed + "level", *lines]))
    np.testing.assert_allclose(series, expected)
    assert words in notes(series)


@pytest.mark.parametrize(
    "cells",
    [
        "500|430|1.3 s",
        "5 kg|7 kg|2 km",
        "4.5|4.4|4.6 B",
        "5|6|ca. 7",
        "5|6|<LOD",
        "50 mph|55 mph|80 kph",
    ],
)
def test_a_measurement_is_never_offered_up_as_missing(cells):
    text = "year,n\n" + "\n".join(f"{2001 + i},{cell}" for i, cell in enumerate(cells.split("|")))
    with pytest.raises(InputError, match="Line 4 holds") as refusal:
        read_text(text)
    assert "missing" not in str(refusal.value)


def test_durations_as_pandas_writes_them():
    assert_series(read_text("day,took\n" + rows(DAYS, "{t:%F},0 days 00:00:{v}")), DAYS)


def test_no_column_is_dropped_in_silence():
    text = "year,a,b,who\n" + rows(YEARS, lambda t, v: f"{t},{v},{'shut' if t % 3 else v},ann")
    assert "Left out 'b', 'who'" in notes(read_text(text))
    with pytest.raises(InputError, match="'shut' in column 'b'"):
        read_text(text, wide=True)
    with pytest.warns(CpdivWarning, match="'ms', 's'"):
        read_text("year,took,unit\n2001,500,ms\n2002,1.3,s\n2003,700,ms")


def test_a_quoted_address_of_two_lines():
    text = "day,n,address\n" + rows(DAYS, '{t:%Y-%m-%d},{v},"12 Mill Lane\nSalem, OR, 97301"')
    assert_series(read_text(text), DAYS)


@pytest.mark.parametrize(
    "header", ["год;цена", "День;Сумма", "год;шт", "Рік;Обсяг", "Год;ВВП, руб."]
)
def test_a_short_cyrillic_header(header):
    stored = f"{header}\n{rows(YEARS, '{t};{v}')}".encode("cp1251")
    assert read(io.BytesIO(stored)).name == header.partition(";")[2]


@pytest.mark.parametrize("separator", [",", ";"])
def test_digits_after_many_zeros_are_kept(separator):
    text = "year,x\n2001,0.000000000000000000987\n2002,0.0000000000000000012345"
    assert read_text(text.replace(",", separator)).tolist() == pytest.approx(
        [9.87e-19, 1.2345e-18], abs=0
    )
    assert read_text(text.replace("987", "987*")).iloc[0] == 9.87e-19


BUILDS = [
    (t, run, 40 + i + run / 10) for i, t in enumerate(HOURS) for run in range(1 + 11 * (i % 9 == 0))
]


def test_runs_under_one_stamp_are_kept():
    text = "time,commit,run,took\n" + "".join(f"{t},c{t:%d%H},{r},{v}\n" for t, r, v in BUILDS)
    series = read_text(text, column="took")
    assert series.tolist() == [v for _, _, v in BUILDS] and "Kept 44 rows" in notes(series)
    assert len(read_text(text, column="took", repeats="mean")) == 36


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (rows(DAYS, "{t:%F},north,{v}\n{t:%F},south,9"), "by='shop'"),
        (rows(DAYS, "{t:%F},1,{v}\n{t:%F},2,9"), "by='shop'"),
        (rows(DAYS, "{t:%F},a,{v}") + rows(DAYS[30:], "{t:%F},a,{v}"), "repeats='keep'"),
        (rows(DAYS, "{t:%F},a,{v}\n{t:%F},a,{v}"), "repeats='keep'"),
    ],
    ids=["names", "codes", "overlapping exports", "copies"],
)
def test_other_repeats_are_a_question(text, words):
    with pytest.raises(InputError, match=words):
        read_text("day,shop,n\n" + text, column="n")


def test_covariates_follow_their_rows():
    text = "year,n,price,sky\n2003,5,1.5,wet\n2001,1,3.5,dry\n2002,2,2,dry\n2002,4,3,wet\n"
    table = read_text(text, covariates=["price", "sky"], repeats="sum")
    assert table.values.tolist() == [[1, 3.5, "dry"], [6, 2.5, "dry"], [5, 1.5, "wet"]]


def test_numbers_and_labels_with_gaps_are_read_together():
    table = read_text("year,a,sky\n2001,1,wet\n2002,,dry\n2003,3,\n", column=["a", "sky"])
    assert table.astype(object).where(table.notna(), 0).values.tolist() == [
        [1, "wet"],
        [0, "dry"],
        [3, 0],
    ]


@pytest.mark.parametrize(
    ("name", "column", "date", "levels"),
    [
        ("blank_time.rdb", "peak_va", "2004-03-07", (4100, 2500)),
        ("appended_columns.tsv", "seconds", "2025-03-31", (1.2, 1.5)),
        ("assigned_history.js", None, "2025-01-26", (110, 135)),
        ("pace.csv", None, "2024-03-31", (420, 340)),
        ("partial_comment_header.txt", "average", "2018-07-01", (12, 14)),
    ],
)
def test_irregular_exports(name, column, date, levels):
    series = read(FILES / name, column=column)
    result = cpdiv.detect(series, "mean", n_changes=1)
    before, after = np.split(series.to_numpy(), result.changes)
    assert f"{result.times[0]:%F}" == date
    assert (before.mean(), after.mean()) == pytest.approx(levels, rel=0.03)


def test_durations_are_no_counts_per_day():
    pace = read(FILES / "pace.csv")
    for data in pace, pd.Series(pd.to_timedelta(pace.to_numpy(), "s"), pace.index):
        summary = cpdiv.detect(data, n_changes=1).summary()
        assert re.search(r"from 4\d\d\S* to 3\d\d\S* seconds", summary)
    assert as_series(read_text("year,duration\n2001,7:30\n2002,8:05")).unit == ""


def test_a_blank_time_of_day_among_several_on_one_date_is_refused():
    with pytest.raises(InputError, match="Line 3 holds"):
        read_text("date,time,n\n2024-01-01,09:00,1\n2024-01-01,,2\n2024-01-01,11:00,3")


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("short_count", [5, 30])
def test_columns_that_were_appended(separator, short_count):
    lines = rows(DAYS, "{t:%F}|{v}|cc version 14.2").splitlines()
    lines[short_count:] = [f"{line}|2.5|other cc 3.1" for line in lines[short_count:]]
    text = "\n".join(["date|took|compiler|peer_took|peer", *lines]).replace("|", separator)
    assert_series(read_text(text, column="took"), DAYS)


def test_names_over_some_columns_go_by_their_position():
    text = "# year  month   mean\n" + rows(MONTHS, "  {t:%Y}  {t.month:5}  {v:5}   {t.day}")
    assert_series(read_text(text, column="mean"), MONTHS)


@pytest.mark.parametrize("name", ["LICENSE", "README.md", "CONTRIBUTING.md"])
def test_prose_is_refused(name):
    with pytest.raises(InputError, match="Nearly every label" if name == "LICENSE" else None):
        read(Path(__file__).parents[2] / name)
