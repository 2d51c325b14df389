"""Files, logs, frames and the monitor's lines keep each instant, and its local clock."""

import io
import json
from itertools import batched

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpdiv
from cpdiv import CpdivWarning, InputError
from cpdiv.core.series import as_series
from cpdiv.core.times import as_duration, as_timestamps, get_wall_clock
from cpdiv.interface.cli.monitor_lines import EventLines, ValueLines

ZONES = ["Europe/Paris", "Europe/Dublin", "America/Chicago", "Pacific/Auckland", "Asia/Jerusalem"]


def create_times(zone, freq="5h"):
    return pd.date_range("2024-03-01", "2024-11-20", freq=freq, tz=zone, name="time")


def assert_same_clock(actual, expected):
    actual = pd.DatetimeIndex(actual)
    assert actual.tz_convert("UTC").tolist() == expected.tz_convert("UTC").tolist()
    assert get_wall_clock(actual).tolist() == expected.tz_localize(None).tolist()


def read_lines(lines, **options):
    return cpdiv.read(io.StringIO("\n".join(lines)), **options)


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("time,n", "%F %T%:z,1.5"),
        ("time,n", "%F %T %Z,1.5"),
        ("time,n", "%F %T ZONE,1.5"),
        ("time,n", "%FT%T%:z[ZONE],1.5"),
        ("time,tz_cd,n", "%F %R,%Z,1.5"),
        ("date,time,offset,n", "%F,%T,%z,1.5"),
        ("", "%F %T %Z 1.5"),
        ("", "%F %T %z 1.5"),
        ("", '{"time": "%FT%T%:z", "n": 1.5}'),
    ],
)
def test_a_file_keeps_the_local_clock(zone, header, pattern):
    times = create_times(zone)
    series = read_lines([header, *times.strftime(pattern.replace("ZONE", zone))])
    assert_same_clock(series.index, times)
    assert (series == 1.5).all()


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("message", ["[812] LOG: checkpoint {} complete", "started", "ok {}"])
@pytest.mark.parametrize("pattern", ["%F %T.000 %Z", "%a %b %d %T %Z %Y", "%F %T%z", "%F %T %z"])
def test_a_log_keeps_the_local_clock(zone, pattern, message):
    times = create_times(zone, "29h")
    stamps = times.strftime(pattern).str.replace(r"([-+]\d\d)00$", r"\1", regex=True)
    lines = [f"{stamp} {message.format(i % 7)}" for i, stamp in enumerate(stamps)]
    assert_same_clock(read_lines(lines, events=True), times)


def test_a_date_pattern_keeps_the_local_clock():
    times = create_times("Europe/Paris")
    lines = ["time,n", *times.strftime("%z at %H on %j of %Y,1")]
    assert_same_clock(read_lines(lines, time="time", dates="%z at %H on %j of %Y").index, times)


def test_a_dotnet_date_keeps_its_offset():
    times = create_times("Europe/Paris", "D")
    records = [{"Date": f"/Date({t.timestamp():.0f}000{t:%z})/", "n": 1} for t in times]
    assert_same_clock(read_lines([json.dumps(records)]).index, times)


@settings(max_examples=15, deadline=None)
@given(
    st.timezone_keys(), st.integers(1990, 2030), st.sampled_from([str, pd.Timestamp.to_pydatetime])
)
def test_a_frame_keeps_the_local_clock_of_any_zone(zone, year, convert):
    times = pd.date_range(f"{year}", periods=300, freq="31h", tz="UTC").tz_convert(zone)
    labels = pd.Index([convert(pd.Timestamp(time.isoformat())) for time in times], dtype=object)
    assert_same_clock(as_series(pd.Series(1.0, labels)).stamps, times)


def test_a_saved_series_gives_the_same_results():
    hours = pd.date_range("2024-03-11", periods=24 * 35, freq="h", tz="Europe/Paris", name="time")
    noise = np.random.default_rng(0).normal(size=len(hours))
    load = pd.Series(50 + 30 * ((hours.hour > 8) & (hours.hour < 18)) + noise, hours, name="load")
    saved = cpdiv.read(io.StringIO(load.to_csv()))
    assert cpdiv.detect_anomalies(saved).spans == cpdiv.detect_anomalies(load).spans == []
    days = create_times("Europe/Paris", "D")
    sales = pd.Series(noise[: len(days)] + 9 * (days >= "2024-06-01"), days, name="sales")
    (change,) = cpdiv.detect(cpdiv.read(io.StringIO(sales.to_csv())), "mean").times
    assert change.isoformat() == "2024-06-01T00:00:00+02:00"


@pytest.mark.parametrize("batch_size", [1, 50])
def test_the_lines_of_a_monitor_follow_the_local_clock(batch_size):
    hours = pd.date_range("2024-03-29", periods=100, freq="h", tz="Europe/Paris")
    lines = ValueLines(cpdiv.Monitor("Mean(sigma=1)", threshold=20))
    texts = [f"{hour.isoformat()},{9 * (i == 99)}" for i, hour in enumerate(hours)]
    lines.is_header(texts[0])
    for batch in batched(texts[:-1], batch_size, strict=False):
        if lines.take_all(list(batch)) is None:
            assert not any(map(lines.take, batch))
    assert lines.take(texts[-1]).time.isoformat() == hours[-1].isoformat()


@pytest.mark.parametrize("pattern", ["%F %T", "%b %d %Y %R"])
def test_negative_values_after_a_time_are_no_offsets(pattern):
    stamps = pd.date_range("2024-01-01", periods=3, freq="h").strftime(pattern)
    lines = [f"{stamp} {value}" for stamp, value in zip(stamps, (-10, -12, -11), strict=True)]
    assert read_lines(lines).tolist() == [-10, -12, -11]


def test_offsets_of_several_places_keep_their_instants():
    stamps = ["2024-01-01T09:00+09:00", "2024-01-01T09:00-05:00", "2024-01-02T09:00+09:00"]
    with pytest.warns(CpdivWarning, match=r"no single time zone.*UTC\+09:00"):
        assert as_timestamps(stamps).tolist() == [*map(pd.Timestamp, stamps)]
    with pytest.raises(InputError, match="Position 1 holds a time with no UTC offset"):
        as_timestamps([stamps[0], "2024-01-01T10:00"])
    with pytest.raises(InputError, match="Line 3 .* zone is unknown or not that"):
        read_lines(["t,n", "2024-01-01 09:00 Asia/Tokyo,1", "2024-01-01 09:00 Europe/Rome,1"])


@pytest.mark.parametrize(
    "pattern",
    ["%G-W%V-%u", "%Y-%j", "%G-W%V-%uT00:00", "%FT00:00/%FT23:59", "%FT00:00/P1D", "%Ft00:00:00"],
)
def test_iso_8601_forms_are_read_alike(pattern):
    days = pd.date_range("2020-12-20", periods=20)
    texts = days.strftime(pattern)
    assert read_lines(["day,n", *(texts + ",1")]).index.tolist() == days.tolist()
    assert as_series(pd.DataFrame({"day": texts, "n": 1})).stamps.tolist() == days.tolist()
    lines = EventLines(cpdiv.EventMonitor(before=1, threshold=1e9))
    lines.take(texts[-1])
    assert lines.monitor.now == days[-1]


def test_invoice_numbers_beside_dates_are_no_ordinal_dates():
    lines = ["invoice,day,n", *(f"2024-{7 * i:03},2024-05-{i:02},{i % 3}" for i in range(1, 9))]
    assert read_lines(lines).index.name == "day"


def test_a_leap_second_stays_in_order():
    texts = ["2016-12-31T23:59:59Z", "2016-12-31t23:59:60z", "2017-01-01T00:00:00Z"]
    expected = pd.Timestamp("2016-12-31T23:59:59.999999Z")
    assert read_lines(["time,n", *(f"{text},1" for text in texts)]).index[1] == expected
    assert as_timestamps(texts)[1] == expected
    lines = ValueLines(cpdiv.Monitor("Mean(sigma=1)", threshold=20))
    for i, text in enumerate(texts):
        lines.take(f"{text} {i}")
    assert lines.monitor.count == 3 and lines.skipped == 0


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("PT0.5H", 1800), ("P1,5D", 129_600), ("P1W", 604_800), ("PT1M0.5S", 60.5)],
)
def test_fractions_in_iso_durations(text, seconds):
    assert as_duration("period", text).total_seconds() == seconds
    assert read_lines(["year;took", f"2001;{text}", "2002;PT1S"]).tolist() == [seconds, 1]


@pytest.mark.parametrize("start", ["1965-03-01", "1969-12-20", "1970-01-01", "1972-05-01", "2024"])
@pytest.mark.parametrize("scale", [1, 1000, 10**6])
def test_unix_times_near_1970(start, scale):
    days = pd.date_range(start, periods=20, tz="UTC")
    lines = ["at,n", *(f"{int(day.timestamp()) * scale},1" for day in days)]
    assert read_lines(lines, time="at", dates="unix").index.tolist() == days.tolist()


def test_a_pattern_without_a_year_runs_over_a_new_year():
    series = read_lines(["d,n", "30/12,1", "31/12,2", "01/01,3"], dates="%d/%m")
    assert series.tolist() == [1, 2, 3] and (np.diff(series.index) == pd.Timedelta("1D")).all()


def test_centuries_in_nanoseconds():
    days = np.r_[0:100_000:1000, 100_000:120_000:100]
    times = pd.Timestamp("1700-01-01").as_unit("s") + pd.to_timedelta(days, "D").as_unit("s")
    fine = times.as_unit("ns")
    assert cpdiv.detect_events(fine).times == cpdiv.detect_events(times).times != []
    assert np.allclose(
        as_series(pd.Series(1.0, fine)).times, as_series(pd.Series(1.0, times)).times
    )
