"""What a result reports through its interface, for segment models and for any other engine."""

import json
import pickle
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats
from scipy.signal import lfilter

import cpdiv
from cpdiv.core.series import as_series
from cpdiv.inference.evidence import Evidence
from cpdiv.inference.records import Components, Method, Phase
from cpdiv.inference.segmentation import SegmentationInference
from cpdiv.inference.shifts import Change, Shift
from cpdiv.inference.sizes import Size
from cpdiv.interface.cli import main
from cpdiv.models import Mean, Poisson, Trend
from cpdiv.models.settings import Quantity

pytestmark = pytest.mark.filterwarnings("ignore::cpdiv.CpdivWarning")
INDEX, NOISE = np.arange(600), np.random.default_rng(0).normal(size=600)
REGIMES = [0, 1, 0, 1]
IS_ACTIVE = np.repeat(REGIMES, 150)
SECOND_HALF = INDEX >= 300


@dataclass(frozen=True, eq=False, kw_only=True)
class GivenInference(SegmentationInference):
    """An engine without a search: it reports what it is given."""

    given_changes: tuple = ()
    given_phases: tuple = ()

    method = cached_property(
        lambda self: Method(model=Trend(), subject="the trend", penalty=9.0, exact=False, dof=2)
    )
    found = cached_property(lambda self: list(self.given_changes))
    trend_phases = cached_property(lambda self: list(self.given_phases))
    descriptions = cached_property(lambda self: [{"level": 1.0}] * (len(self.found) + 1))
    components = cached_property(lambda self: Components(self.series.values))
    change_probability = cached_property(lambda self: np.zeros(self.series.size))
    holiday_effects = cached_property(lambda self: {"Easter": Size(2.0, 1.0, 3.0)})
    pvalue = 0.5


def make_result(**given):
    months = pd.date_range("2000", periods=144, freq="MS")
    series = as_series(pd.Series(100 + NOISE[:144], months, name="price"))
    result = cpdiv.Segmentation(GivenInference(series=series, alpha=0.05, level=0.95, **given))
    restored = pickle.loads(pickle.dumps(result))
    assert restored.to_dict() == result.to_dict() and repr(restored) == repr(result)
    assert restored.plot(ax=Figure().add_subplot()).lines
    return result


def make_change(index, kind, name, before, after):
    size = Size(after - before, after - before - 0.1, after - before + 0.1)
    shift = Shift(Quantity(name), before, after, size, size.estimate, before)
    return Change(index, Evidence(30.0, 1e-6, (index, index), {}), [shift], [], kind)


def test_another_engine_reports_changes_of_several_kinds():
    changes = (
        make_change(40, "slope", "slope", -6.9e-18, 2),
        make_change(90, "spread", "sigma", 1, 3),
    )
    result = make_result(given_changes=changes)
    assert result.table["kind"].tolist() == ["slope", "spread"] and result.status == "changed"
    assert result.table["slope change"].isna().tolist() == [False, True]
    assert "turned up in May 2003, from 0 to 2 a month" in result.summary()
    assert result.holidays.loc["Easter", "coefficient"] == 2 and "Easter" in repr(result)


def test_another_engine_reports_drift():
    phases = Phase(0, 74, 100, Size(180, 170, 190)), Phase(74, 132, 280, Size(-126, -130, -120))
    result = make_result(given_phases=phases)
    assert result.status == "drifting" and result.trend_phases["change"].tolist() == [180, -126]
    assert result.summary().startswith(
        "No abrupt change was found in price. "
        "It rose by 180% until March 2006, then fell by 45% until January 2011."
    )


@pytest.mark.parametrize(("before", "after"), [(1e-15, 3.0), (-4.0, 90.0)])
def test_sentence_has_no_huge_percentage_or_negative_level(before, after):
    summary = make_result(
        given_changes=[make_change(40, "level", "level", before, after)]
    ).summary()
    assert "rose by" in summary and not set("%-") & set(summary)


@pytest.mark.parametrize(
    ("model", "values", "kind"),
    [
        ("meanvar", NOISE + 2 * SECOND_HALF, "level"),
        ("meanvar", NOISE * (1 + 3 * SECOND_HALF), "spread"),
        ("trend", NOISE + 0.1 * (INDEX - 300) * SECOND_HALF, "slope"),
        ("ar", np.where(SECOND_HALF, lfilter([1], [1, 0.8], NOISE), NOISE), "dependence"),
        ("categorical", np.where(NOISE + 2 * SECOND_HALF > 1, "a", "b"), "distribution"),
    ],
)
def test_kind_names_what_moved(model, values, kind):
    assert cpdiv.detect(values, model, n_changes=1).table["kind"].tolist() == [kind]


def test_status_and_phase_of_a_line():
    values = 50 + 0.02 * INDEX + NOISE
    result, line = cpdiv.detect(values, "trend"), stats.linregress(INDEX, values)
    assert result.status == "drifting" and cpdiv.detect(NOISE, "trend").status == "stable"
    (phase,) = result.trend_phases.itertuples()
    assert phase.change == pytest.approx(599 * line.slope)
    assert phase.high - phase.low == pytest.approx(2 * 1.96 * 599 * line.stderr, rel=0.1)


def test_components_add_up_and_outliers_are_positions():
    values = np.exp(3 + 0.3 * SECOND_HALF + 0.2 * np.sin(INDEX * np.pi / 6) + 0.02 * NOISE)
    values[[10, 200]] = np.nan, 900
    result = cpdiv.detect(values, "robust", season=12, scale="log")
    total = result.components[["trend", "season", "covariates", "residual"]].sum(
        axis=1, skipna=False
    )
    np.testing.assert_allclose(total, values)
    assert 200 in result.outliers and len(result.outliers) < 10
    assert result.change_probability.idxmax() == 300 and np.isnan(result.change_probability[10])


def test_clear_change_in_one_of_many_columns_is_probable():
    values = np.random.default_rng(3).normal(size=(160, 40))
    values[80:, 3] += 2
    assert cpdiv.detect(values, "multimean").change_probability[70:91].sum() > 0.95


def test_trend_band_is_the_interval_of_the_mean():
    band = cpdiv.detect(NOISE, Mean(sigma=1)).components.loc[0, ["trend_low", "trend_high"]]
    assert band.tolist() == pytest.approx(stats.norm.interval(0.95, NOISE.mean(), 600**-0.5))


def make_regime_results():
    rng = np.random.default_rng(1)
    exposure, regressor = rng.uniform(1, 2, 600) * (1 + INDEX / 60), rng.normal(size=600)
    season = 6 * np.sin(INDEX * np.pi / 20)
    columns = np.column_stack([NOISE, NOISE * (2 * IS_ACTIVE - 1) + regressor, np.ones(600)])
    rhythm = np.sin(INDEX * np.where(IS_ACTIVE, 0.6, 0.3)) + 0.1 * NOISE
    return {
        "season": (NOISE + 3 * IS_ACTIVE + season, "mean", {"season": 40}),
        "tiny": (1e-200 * (NOISE + 3 * IS_ACTIVE), "mean", {}),
        "noiseless": (1e9 + IS_ACTIVE, "mean", {}),
        "exposure": (rng.poisson(exposure * (2 + 2 * IS_ACTIVE)), Poisson(exposure), {}),
        "slopes": (np.cumsum(0.2 * IS_ACTIVE) + NOISE, "trend", {}),
        "labels": (np.where(NOISE + 2 * IS_ACTIVE > 1, "a", "b"), "categorical", {}),
        "correlation": (columns, "multinormal", {}),
        "regression": (NOISE + 3 * IS_ACTIVE * regressor, "regression", {"covariates": regressor}),
        "distribution": (np.where(IS_ACTIVE, np.sign(NOISE), NOISE), "distribution", {}),
        "rhythm": (rhythm, "pattern", {}),
    }


@pytest.mark.parametrize("name", make_regime_results())
def test_regimes_recur(name):
    values, model, options = make_regime_results()[name]
    result = cpdiv.detect(values, model, n_changes=3, **options)
    assert result.label_regimes() == pickle.loads(pickle.dumps(result)).label_regimes(2) == REGIMES


def test_regimes_of_events():
    times = np.random.default_rng(2).exponential(1 + 4 * IS_ACTIVE).cumsum()
    result = cpdiv.detect_events(times, n_changes=3)
    assert result.label_regimes() == REGIMES
    legend = result.plot(ax=Figure().add_subplot(), regimes=True).get_legend_handles_labels()[1]
    assert {"regime 0", "regime 1"} <= set(legend)


def test_false_changes_make_no_regime():
    assert cpdiv.detect(NOISE, "mean", n_changes=2, min_size=50).label_regimes() == [0, 0, 0]
    with pytest.raises(cpdiv.InputError, match="regime_count"):
        cpdiv.detect(NOISE, "mean").label_regimes(2)


@settings(max_examples=40, deadline=None)
@given(st.lists(st.integers(-3, 3), min_size=8, max_size=40), st.integers(1, 4))
def test_any_series_gets_the_given_number_of_regimes(values, regime_count):
    labels = cpdiv.detect(values, "mean", n_changes=3, min_size=1).label_regimes(regime_count)
    assert len(labels) == 4 and list(dict.fromkeys(labels)) == list(range(regime_count))


def test_command_labels_regimes(tmp_path, capsys):
    pd.DataFrame({"load": NOISE + 4 * IS_ACTIVE}).to_csv(path := tmp_path / "load.csv", index=False)
    assert main(["detect", str(path), "--model", "mean", "--regimes", "--json"]) == 0
    assert [row["regime"] for row in json.loads(capsys.readouterr().out)["segments"]] == REGIMES
