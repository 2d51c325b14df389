"""One table of types against calls: every way to hold dated data gives the same answers."""

import dask.dataframe
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from matplotlib.figure import Figure

import cpdiv
from cpdiv.core.series import as_series

DAYS = pd.date_range("2024-03-01", periods=90, unit="us")  # across a change to summer time
VALUES = np.random.default_rng(0).normal(np.repeat([10, 16], [60, 30]))
EVENTS = np.r_[0:600:10, 600:630]  # days; the rate rises tenfold

# Each makes a column of times from a DatetimeIndex.
TIMES = {
    "datetime64": lambda days: days,
    "seconds": lambda days: days.as_unit("s"),
    "nanoseconds": lambda days: days.as_unit("ns"),
    "zoned": lambda days: days.tz_localize("Europe/Paris"),
    "dates": lambda days: pd.Index(days.date),
    "datetimes": lambda days: pd.Index(days.to_pydatetime(), dtype=object),
    "periods": lambda days: days.to_period("D"),
    "categorical": pd.CategoricalIndex,
    "text": lambda days: days.strftime("%Y-%m-%d"),
    "arrow-backed": lambda days: days.astype("timestamp[us][pyarrow]"),
    "arrow-backed, zoned": lambda days: pd.Index(
        pd.arrays.ArrowExtensionArray(pa.array(days.tz_localize("Europe/Paris")))
    ),
    "arrow-backed dates": lambda days: pd.Index(days.date).astype("date32[pyarrow]"),
}
# Each makes a table from a pandas frame, and a column from a Series.
LIBRARIES = {
    "polars": (pl.from_pandas, pl.from_pandas),
    "polars, lazy": (lambda frame: pl.from_pandas(frame).lazy(), pl.from_pandas),
    "arrow": (pa.Table.from_pandas, pa.chunked_array),
    "arrow, one batch": (pa.RecordBatch.from_pandas, pa.array),
}


def kinds():
    """For each type: the dated values, a long table of them, and the times of the events."""
    stamps = DAYS[0] + pd.to_timedelta(EVENTS, unit="D")
    for name, make in TIMES.items():
        frame = pd.DataFrame({"day": make(DAYS), "v": VALUES})
        long = frame.assign(shop="a").iloc[::-1]
        yield f"pandas {name}, column", frame, long, make(stamps)
        yield f"pandas {name}, index", frame.set_index("day")["v"], long, pd.Series(make(stamps))
    for library, (table, column) in LIBRARIES.items():
        for name in ("datetime64", "zoned", "dates"):
            frame = pd.DataFrame({"day": TIMES[name](DAYS), "v": VALUES})
            long, times = frame.assign(shop="a")[::-1].reset_index(drop=True), TIMES[name](stamps)
            events = column([pa.array(times)] if column is pa.chunked_array else pd.Series(times))
            yield f"{library} {name}", table(frame), table(long), events
    array = xr.DataArray(VALUES, coords={"day": DAYS}, name="v")
    yield "xarray", array, None, xr.DataArray(stamps)
    yield "xarray, a coordinate", xr.DataArray(VALUES, {"day": ("row", DAYS)}, "row"), None, None


KINDS = {name: data for name, *data in kinds()}


def day(label):
    """A label of any type as a day, which must still be midnight by its own clock."""
    stamp = label.to_timestamp() if isinstance(label, pd.Period) else pd.Timestamp(label)
    return stamp.tz_localize(None)


def detect(dated, long, events):
    return cpdiv.detect(dated).times[0], DAYS[60]


def detect_named(dated, long, events):
    return cpdiv.detect(dated, "trend").times[0], DAYS[60]


def detect_many(dated, long, events):
    table = cpdiv.detect_many(dated, "mean") if long is None else cpdiv.detect_many(long, by="shop")
    return table["time"].item(), DAYS[60]


def detect_events(dated, long, events):
    return cpdiv.detect_events(events).times[0], DAYS[0] + pd.Timedelta(days=600)


def detect_anomalies(dated, long, events):
    """The first days at the new level are a span that has not yet returned."""
    first = dated.head(66) if hasattr(dated, "head") else dated.slice(0, 66)
    return cpdiv.detect_anomalies(first).table["start"].item(), DAYS[60]


def monitor(dated, long, events):
    return cpdiv.Monitor("Mean(sigma=1)", threshold=25).run(dated)[0].change_time, DAYS[60]


def event_monitor(dated, long, events):
    alarm = cpdiv.EventMonitor(threshold=20).run(events)[0]
    expected = cpdiv.EventMonitor(threshold=20).run(KINDS["pandas datetime64, column"][2])[0]
    return alarm.time, expected.time


CALLS = [detect, detect_named, detect_many, detect_events, detect_anomalies, monitor, event_monitor]


@pytest.mark.parametrize(
    ("kind", "call"),
    [(k, c) for k in KINDS for c in CALLS if KINDS[k][2] is not None or "event" not in c.__name__],
)
def test_every_type_gives_the_same_answer(kind, call):
    found, expected = call(*KINDS[kind])
    assert day(found) == expected
    assert (getattr(found, "tzinfo", None) is not None) == ("zoned" in kind)


def test_masked_values_are_missing_everywhere():
    masked = np.ma.array(np.where(np.arange(90) % 9 == 4, 1e6, VALUES), mask=np.arange(90) % 9 == 4)
    with pytest.warns(cpdiv.CpdivWarning):
        answers = [
            cpdiv.detect(masked).changes[0],
            cpdiv.detect(np.ma.column_stack([masked, masked**2]), "multimean").changes[0],
            cpdiv.detect_many(np.ma.column_stack([masked]))["position"].item(),
            cpdiv.Monitor("Mean(sigma=1)", threshold=25).run(masked)[0].change,
        ]
    assert answers == [60] * 4
    with pytest.warns(cpdiv.MissingValueWarning):
        times = cpdiv.detect_events(np.ma.array([*EVENTS, 9e9], mask=[0] * 90 + [1])).times
    assert times == [600]
    burst = masked[:60] + 20 * np.isin(np.arange(60), (24, 25, 26))
    with pytest.warns(cpdiv.MissingValueWarning):
        assert cpdiv.detect_anomalies(burst).spans == [(24, 26)]


FRAME = pd.DataFrame({"day": DAYS, "v": VALUES})


@pytest.mark.parametrize("call", [detect_named, detect_many, detect_anomalies, monitor])
@pytest.mark.parametrize(
    "convert",
    [
        duckdb.from_df,
        dask.dataframe.from_pandas,
        lambda f: dask.dataframe.from_pandas(f.set_index("day"))["v"],
    ],
)
def test_lazy_frames(convert, call):
    frame = FRAME.head(66) if call is detect_anomalies else FRAME
    if call is detect_anomalies:
        assert cpdiv.detect_anomalies(convert(frame)).table["start"].item() == DAYS[60]
    else:
        assert call(convert(frame), None, None)[0] == DAYS[60]


@pytest.mark.parametrize("name", [None, "year"])
def test_a_pandas_index_in_arrow_is_no_measurement(name):
    years = pd.Index(np.r_[1900:1950, 1960:2000], name=name)
    table = pa.Table.from_pandas(pd.DataFrame({"v": VALUES}, years))
    for data in [table] if name else [table, pl.from_arrow(table)]:
        series = as_series(data)
        assert series.names == ("v",) and series.labels.equals(years)


@pytest.mark.parametrize(
    "times",
    [
        np.arange(1900.0, 1990),
        xr.date_range("2001", periods=90, calendar="noleap", use_cftime=True),
        xr.date_range("2001", periods=90, calendar="360_day", use_cftime=True),
    ],
    ids=["numbers", "noleap", "360_day"],
)
def test_xarray_with_its_time_second(times):
    array = xr.DataArray([VALUES, -VALUES], {"station": ["a", "b"], "time": times})
    assert cpdiv.detect_many(array, "mean")["position"].tolist() == [60, 60]
    assert cpdiv.detect(array.sel(station="a"), "mean").changes == [60]


def test_a_column_of_durations_is_a_measurement_unless_it_is_in_order():
    took = pd.to_timedelta(VALUES, "s")
    for frame in pd.DataFrame({"took": took, "n": 1}), FRAME.assign(took=took)[["day", "took"]]:
        assert np.allclose(as_series(frame).values.reshape(90, -1)[:, 0], VALUES)
    assert as_series(FRAME.assign(day=DAYS - DAYS[0])).names == ("v",)


@pytest.mark.parametrize(
    "levels",
    [
        {"shop": ["a"] * 90, "day": DAYS},
        {"shop": ["a"] * 90, "year": range(1900, 1990)},
        {"month": np.arange(90) % 12 + 1, "year": np.arange(90) // 12 + 2000},
    ],
)
def test_a_multiindex_holds_the_times(levels):
    rising = pd.Series(VALUES, pd.MultiIndex.from_frame(pd.DataFrame(levels)))
    with pytest.warns(cpdiv.CpdivWarning, match="sorted"):
        result = cpdiv.detect(rising[::-1], "mean")
    assert result.times == [rising.index[60]] and "rose" in result.summary()
    assert result.plot(ax=Figure().subplots()) is not None


def test_columns_of_unequal_length_are_named():
    for convert in np.array, pd.Series, pl.Series:
        with pytest.raises(cpdiv.InputError, match="'a' has 90, 'b' has 40"):
            cpdiv.detect({"a": convert(VALUES), "b": convert(VALUES[:40])})


@pytest.mark.parametrize("gaps", [False, True])
def test_columns_with_no_overlap_are_named(gaps):
    dated = pd.Series(VALUES, DAYS)
    with pytest.raises(cpdiv.InputError, match="'early', 'late' do not overlap in time"):
        as_series({"early": dated[:40], "late": dated[50:]}, gaps=gaps)
    if gaps:
        assert as_series({"even": dated[::2], "odd": dated[1::2]}, gaps=True).size == 90
    else:
        with pytest.raises(cpdiv.InputError, match="columns 'b' hold no values"):
            as_series({"a": dated, "b": dated * np.nan})
