"""A long table is put in time order, whatever the type of its times and its library."""

import numpy as np
import pandas as pd
import pytest

from cpdiv import detect_many
from cpdiv.interface.many.split import long_jobs, wide_jobs

DAYS = pd.date_range("2024-01-01", periods=60)
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"at": DAYS, "shop": "a", "sales": RNG.normal(np.repeat([0, 4], 30), 0.5)})
SHUFFLED = TABLE.iloc[RNG.permutation(60)].reset_index(drop=True)
TYPES = {
    "dates": lambda at: at.dt.date,
    "datetimes": lambda at: at.astype(object),
    "periods": lambda at: at.dt.to_period("D"),
    "zoned": lambda at: at.dt.tz_localize("Asia/Tokyo"),
    "categories": lambda at: pd.Categorical(at, categories=at),
    "categories of dates": lambda at: pd.Categorical(at.dt.date, categories=at.dt.date),
    "categories of periods": lambda at: at.dt.to_period("D").astype("category"),
    "Arrow times": lambda at: at.astype("timestamp[us][pyarrow]"),
    "Arrow dates": lambda at: at.astype("timestamp[us][pyarrow]").astype("date32[pyarrow]"),
}


def assert_step(table):
    (time,) = detect_many(table, "mean", by="shop", workers=1)["time"]
    assert str(time).startswith("2024-01-31")


@pytest.mark.parametrize("as_index", [False, True])
@pytest.mark.parametrize("kind", TYPES)
def test_every_type_of_time_is_sorted(kind, as_index):
    if "Arrow" in kind:
        pytest.importorskip("pyarrow")
    table = SHUFFLED.assign(at=TYPES[kind](SHUFFLED["at"]))
    assert_step(table.set_index("at") if as_index else table)


def test_tables_of_other_libraries():
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    for table in polars.from_pandas(SHUFFLED), arrow.Table.from_pandas(SHUFFLED):
        assert_step(table)
    jobs = wide_jobs(polars.from_pandas(SHUFFLED.drop(columns="shop")))
    assert list(jobs) == ["sales"] and list(jobs["sales"].values) == list(TABLE["sales"])


def test_covariates_follow_their_rows():
    table = SHUFFLED.assign(price=SHUFFLED["at"].dt.day_of_year)
    for jobs in (
        long_jobs(table, "shop", covariates=["price"]),
        wide_jobs(table.drop(columns="shop"), covariates=["price"]),
    ):
        (job,) = jobs.values()
        assert job.covariates["price"].to_dict() == dict(zip(DAYS, range(1, 61), strict=True))
