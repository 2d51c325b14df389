"""The default's decisions, p-values, sizes and intervals, against the simulated truth."""

import numpy as np
import pandas as pd
import pytest
from holidays import country_holidays
from numpy.testing import assert_allclose
from random_series import draw_ar
from scipy.stats import binom

import cpdiv
from cpdiv.offline.detection import detect_counts

TIME = np.arange(200)
IS_LATE = TIME >= 120
WEEK = np.array([1, 1.1, 1.1, 1.05, 0.95, 0.5, 0.45])


def assert_rate(is_expected, probability=0.9, run_count=12):
    """Assert that the failures are within the 99.9% quantile of a true pass `probability`."""
    failure_count = sum(
        not is_expected(np.random.default_rng([3, run])) for run in range(run_count)
    )
    assert failure_count <= binom.ppf(0.999, run_count, 1 - probability)


def has_changes(result, expected, tolerance=3):
    changes = result.changes
    return len(changes) == len(expected) and np.allclose(changes, expected, 0, tolerance)


def covers(table, name, truth, row=0):
    name += " change" * ("position" in table)
    return table[f"{name} low"].iloc[row] <= truth <= table[f"{name} high"].iloc[row]


MARGINAL = {
    "step": lambda rng: rng.normal(0.5 * IS_LATE),
    "steps": lambda rng: rng.normal(np.repeat([0, 0.9, 0, 3], 50)),
    "spread": lambda rng: rng.normal(0, 1 + 0.5 * IS_LATE),
    "autocorrelated": lambda rng: draw_ar(rng, 0.6, 200) + 1.3 * IS_LATE,
    "frame": lambda rng: rng.normal(np.outer(IS_LATE, [0.6, 0, 0.3])),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", MARGINAL)
def test_change_is_reported_exactly_when_its_pvalue_is_at_most_alpha(name, seed):
    values = MARGINAL[name](np.random.default_rng(seed))
    lenient = cpdiv.detect(values, alpha=0.5)
    pvalues = dict(zip(lenient.changes, lenient.pvalues, strict=True))
    borders = [pvalue * factor for pvalue in pvalues.values() for factor in (0.999, 1)]
    for alpha in [0.05, *(alpha for alpha in borders if alpha > 1e-6)]:
        result = cpdiv.detect(values, alpha=alpha)
        expected = {change: pvalue for change, pvalue in pvalues.items() if pvalue <= alpha}
        assert dict(zip(result.changes, result.pvalues, strict=True)) == expected
        assert result.pvalue == lenient.pvalue and bool(expected) == (result.pvalue <= alpha)
        assert result.closest is None or result.closest.pvalue > alpha
        assert_allclose(result.change_probability, lenient.change_probability, atol=1e-9)


SERIES = {
    "step": lambda rng: rng.normal(1.5 * IS_LATE),
    "spread": lambda rng: rng.normal(0, 1 + 2 * IS_LATE),
    "bend": lambda rng: rng.normal(0.2 * np.maximum(TIME - 120, 0)),
    "season": lambda rng: rng.normal(10 * np.resize(WEEK - 1, 200) + 2 * IS_LATE),
    "drift": lambda rng: rng.normal(0, 0.3, 200).cumsum() + rng.normal(-20 * IS_LATE + 10),
    "frame": lambda rng: rng.normal(np.outer(IS_LATE, [2, 0, 1])),
}


@pytest.mark.parametrize(
    ("factor", "offset"), [(1e-12, 0), (1e12, 0), (-1, 0), (0.01, 1e6), (1e150, 0), (1e-150, 0)]
)
@pytest.mark.parametrize("name", SERIES)
def test_result_is_invariant_to_units_and_origin(name, factor, offset):
    values = SERIES[name](np.random.default_rng(0))
    expected, result = cpdiv.detect(values), cpdiv.detect(factor * values + offset)
    assert expected.changes and result.changes == expected.changes
    assert (result.intervals, result.seasons) == (expected.intervals, expected.seasons)
    assert list(result.table["kind"]) == list(expected.table["kind"])
    assert_allclose(np.log(result.pvalues), np.log(expected.pvalues), rtol=0.02)
    assert_allclose((result.fitted - offset) / factor, expected.fitted, atol=0.02)
    if factor > 0:  # the detectable step is a rise
        assert_allclose(result.detectable / factor, expected.detectable, rtol=0.02)


def test_result_is_invariant_to_the_unit_and_origin_of_time():
    rng = np.random.default_rng(0)
    times, values = rng.integers(1, 4, 200).cumsum(), SERIES["bend"](rng)
    expected, result = (cpdiv.detect(values, time=each) for each in (times, 1e9 + 60 * times))
    assert expected.changes and result.changes == expected.changes
    assert_allclose(result.fitted, expected.fitted, atol=1e-6)


def test_input_is_neither_modified_nor_shared():
    rng = np.random.default_rng(0)
    cause, times, exposure = rng.normal(size=200), TIME.astype(float), rng.uniform(1, 3, 200)
    values, counts = (
        rng.normal(cause + 3 * IS_LATE),
        1.0 * rng.poisson(exposure * (9 + 9 * IS_LATE)),
    )
    table, series = SERIES["frame"](rng), pd.Series(SERIES["step"](rng))

    def detect_all():
        return [
            cpdiv.detect(values, covariates=cause, time=times),
            cpdiv.detect(table),
            cpdiv.detect(series),
            detect_counts(counts, exposure=exposure),
        ]

    inputs = [cause, times, exposure, values, counts, table, series]
    copies = [each.copy() for each in inputs]
    expected, results = [(each.to_dict(), each.components) for each in detect_all()], detect_all()
    for array, copy in zip(inputs, copies, strict=True):
        np.testing.assert_array_equal(array, copy)
        array[:] = 1
    for result, (fields, components) in zip(results, expected, strict=True):
        assert result.to_dict() == fields
        pd.testing.assert_frame_equal(result.components, components)


def draw_level_and_spread(rng):
    return rng.normal(100 + 10 * (TIME >= 60), 1 + 3 * (TIME >= 130))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {60: "level", 130: "spread"}),
        ({"kinds": "level"}, {60: "level"}),
        ({"kinds": ["spread"]}, {130: "spread"}),
        ({"kinds": ("slope", "dependence")}, {}),
        ({"min_change": "5%"}, {60: "level"}),
        ({"alternative": "greater"}, {60: "level"}),
        ({"alternative": "less"}, {}),
    ],
    ids=str,
)
def test_kinds_and_the_gate_select_the_changes(options, expected):
    def is_expected(rng):
        result = cpdiv.detect(draw_level_and_spread(rng), **options)
        return has_changes(result, [*expected], 8) and [*result.table["kind"]] == [
            *expected.values()
        ]

    assert_rate(is_expected, run_count=8)


@pytest.mark.parametrize(
    ("model", "kinds"), [("auto", "mean"), ("auto", []), ("auto", 3), ("mean", "level")]
)
def test_invalid_kinds_raise_an_error_that_names_the_option(model, kinds):
    with pytest.raises(cpdiv.InputError) as error:
        cpdiv.detect(TIME % 3, model, kinds=kinds)
    assert error.value.option == "kinds"


@pytest.mark.parametrize(
    ("status", "means"),
    [("stable", 0 * TIME), ("drifting", 0.05 * TIME), ("changed", 3 * IS_LATE)],
    ids=["stable", "drifting", "changed"],
)
def test_status_distinguishes_steps_from_drift(status, means):
    assert_rate(lambda rng: cpdiv.detect(rng.normal(means)).status == status)


def test_trend_phases_describe_a_rise_and_a_fall():
    def is_expected(rng):
        result = cpdiv.detect(rng.normal(50 + 20 * np.sin(np.pi * TIME / 199)))
        phases, summary = result.trend_phases, result.summary()
        return (
            result.status == "drifting"
            and summary.startswith("No abrupt change")
            and "then fell" in summary
            and len(phases) == 2
            and abs(phases["end"].iloc[0] - 100) < 15
            and all((phases["low"] < [20, -20]) & (phases["high"] > [20, -20]))
        )

    assert_rate(is_expected)


def test_step_is_no_trend_phase():
    def is_expected(rng):
        phases = cpdiv.detect(rng.normal(0.05 * TIME - 30 * IS_LATE)).trend_phases
        return len(phases) == 1 and abs(phases["change"].iloc[0] - 10) < 2

    assert_rate(is_expected)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_components_match_the_true_terms(scale):
    rng = np.random.default_rng(0)
    cause, trend, week = (
        rng.normal(size=200),
        100 + 30 * IS_LATE,
        np.resize(WEEK / WEEK.mean(), 200),
    )
    season = (week - 1) * (trend if scale == "log" else 100)
    effect = (trend + season) * np.expm1(0.05 * cause) if scale == "log" else 5 * cause
    values = rng.normal(trend + season + effect, 0.01 * (trend + season) if scale == "log" else 1)
    components = cpdiv.detect(values, covariates=cause, scale=scale).components
    assert_allclose(components[["trend", "season", "covariates", "residual"]].sum(axis=1), values)
    for name, truth in {"trend": trend, "season": season, "covariates": effect}.items():
        assert_allclose(components[name], truth, atol=1.2, err_msg=name)


def test_trend_band_covers_the_true_trend():
    def is_covered(rng):
        row = cpdiv.detect(rng.normal(0.05 * TIME + 6 * IS_LATE)).components.iloc[160]
        return row["trend_low"] < 14 < row["trend_high"] < row["trend_low"] + 1

    assert_rate(is_covered, 0.95, 30)


def test_change_probability_is_concentrated_at_the_change():
    rng = np.random.default_rng(0)
    probability = cpdiv.detect(rng.normal(2 * IS_LATE)).change_probability
    assert probability.between(0, 1).all() and probability[115:126].sum() > 0.95
    assert probability.sum() == pytest.approx(1, abs=0.3)
    totals = [cpdiv.detect(rng.normal(size=200)).change_probability.sum() for _ in range(10)]
    assert np.median(totals) < 0.3


def test_outliers_are_positions_in_the_input_and_do_not_bias_the_size():
    values = np.random.default_rng(0).normal(3 * IS_LATE)
    values[[30, 150, 199]], values[:5] = [40, -25, 1e6], np.nan
    with pytest.warns(cpdiv.MissingValueWarning):
        result = cpdiv.detect(values)
    assert result.outliers == [30, 150, 199] and has_changes(result, [120], 1)
    assert covers(result.table, "mean", 3) and "too early to say" in result.summary()


def test_bend_claims_no_jump():
    def is_expected(rng):
        result = cpdiv.detect(rng.normal(100 + 0.1 * TIME + 0.5 * np.maximum(TIME - 120, 0), 2))
        return (
            list(result.table["kind"]) == ["slope"]
            and np.diff(result.components["trend"]).max() < 0.7
            and covers(result.table, "slope", 0.5)
            and "turned up" in result.summary()
            and "rose by" not in result.summary()
        )

    assert_rate(is_expected)


SIZES = {
    "white": ("mean", 2, lambda rng: rng.normal(2 * IS_LATE)),
    "on a line": ("level", -6, lambda rng: rng.normal(0.1 * TIME - 6 * IS_LATE)),
    "counts": ("mean", 10, lambda rng: rng.poisson(5 + 10 * IS_LATE)),
    "spread": ("sigma", 3, lambda rng: rng.normal(0, 1 + 3 * IS_LATE)),
}


@pytest.mark.parametrize("name", SIZES)
def test_size_interval_covers_the_true_size(name):
    quantity, truth, draw = SIZES[name]

    def is_covered(rng):
        table = cpdiv.detect(draw(rng)).table
        if len(table) != 1 or f"{quantity} change low" not in table:
            return False
        width = (table[f"{quantity} change high"] - table[f"{quantity} change low"]).item()
        return covers(table, quantity, truth) and width < 0.6 * abs(truth)

    assert_rate(is_covered, 0.9, 30)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_sigma_is_in_the_units_of_the_data(scale):
    values = np.random.default_rng(0).normal(100, 2 + 6 * IS_LATE)
    result = cpdiv.detect(values, scale=scale)
    assert_allclose(result.segments["sigma"], [values[:120].std(), values[120:].std()], rtol=0.1)
    assert "%" not in result.summary().partition("from")[2]


@pytest.mark.parametrize("scale", [None, "log"])
@pytest.mark.parametrize("means", [(0.3, 5), (30, 1)], ids=str)
def test_segment_means_of_counts_are_their_sample_means(means, scale):
    counts = np.random.default_rng(0).poisson(np.where(IS_LATE, *means))
    result = cpdiv.detect(counts, scale=scale)
    parts = np.split(
        pd.Series(counts).drop(result.outliers).reindex(TIME).to_numpy(), result.changes
    )
    expected = [np.nanmean(part) for part in parts]
    assert_allclose(result.segments["mean"], expected, rtol=0.01)
    assert_allclose(result.table["mean change"], np.diff(expected), rtol=0.01)


def test_check_reports_the_autocorrelation_that_the_model_leaves():
    rng = np.random.default_rng(0)
    (check,) = cpdiv.detect(draw_ar(rng, 0.8, 1000)).checks
    assert check.name == "autocorrelation" and check.passed and 0 < abs(check.statistic) < 0.1


def test_position_interval_and_regions_cover_the_true_position():
    def is_covered(rng):
        result = cpdiv.detect(rng.normal(1.5 * IS_LATE))
        pairs = result.intervals, result.regions
        return all(
            len(each) == 1 and each[0][0] <= 120 <= each[0][1] < each[0][0] + 40 for each in pairs
        )

    assert_rate(is_covered, 0.92, 30)


MONTHS = pd.date_range("2005-01-01", periods=200, freq="MS")


def test_growth_rate_of_each_segment_covers_the_truth():
    years = TIME / 12
    means = 100 * 1.1 ** np.minimum(years, 10) * 0.95 ** np.maximum(years - 10, 0)

    def is_covered(rng):
        segments = cpdiv.detect(
            pd.Series(means * rng.lognormal(0, 0.03, 200), MONTHS), scale="log"
        ).segments
        return (
            len(segments) == 2
            and covers(segments, "percent a year", 10)
            and covers(segments, "percent a year", -5, row=1)
            and np.allclose(segments["percent a year"], [10, -5], atol=0.7)
        )

    assert_rate(is_covered, 0.85, 20)


def test_growth_rate_of_counts_with_zeros_covers_the_truth():
    def is_covered(rng):
        counts = pd.Series(rng.poisson(0.7 * 1.2 ** (TIME / 12)), MONTHS)
        segments = cpdiv.detect(counts, scale="log").segments
        assert counts.min() == 0
        return len(segments) == 1 and covers(segments, "percent a year", 20)

    assert_rate(is_covered, 0.9, 20)


def test_holidays_give_no_change_and_their_effect_is_estimated():
    days = pd.date_range("2022-01-01", periods=730)
    is_holiday = days.isin(pd.to_datetime(list(country_holidays("US", years=[2022, 2023]))))
    means = 1000 * WEEK[days.day_of_week] * np.where(is_holiday, 0.5, 1)

    def is_expected(rng):
        result = cpdiv.detect(
            pd.Series(means * rng.normal(1, 0.03, 730), days), holidays="US", scale="log"
        )
        effect = result.holidays.filter(like="Thanksgiving", axis=0)["coefficient"].min()
        return not result.changes and len(result.outliers) < 2 and abs(effect - np.log(0.5)) < 0.07

    assert_rate(is_expected, run_count=6)
    assert_rate(
        lambda rng: (
            not cpdiv.detect(
                pd.Series(means * rng.normal(1, 0.03, 730), days), holidays="US"
            ).changes
        ),
        run_count=6,
    )


@pytest.mark.parametrize("factor", [1, 1.5])
@pytest.mark.parametrize(("option", "quantity"), [("exposure", "rate"), ("trials", "probability")])
def test_counts_are_judged_per_exposure_or_trial(option, quantity, factor):
    def is_expected(rng):
        weights = rng.integers(100, 400, 200) * np.where(TIME >= 50, 3, 1)
        rates = 0.04 * np.where(IS_LATE, factor, 1)
        counts = (
            rng.binomial(weights, rates) if option == "trials" else rng.poisson(weights * rates)
        )
        result = detect_counts(counts, **{option: weights})
        if factor == 1:
            return not result.changes and abs(result.segments[quantity].iloc[0] - 0.04) < 0.002
        return has_changes(result, [120]) and covers(result.table, quantity, 0.02)

    assert_rate(is_expected)


@pytest.mark.parametrize("name", ["line", "logarithm", "frame"])
def test_detectable_step_is_found_with_probability_80_percent(name):
    draw = {
        "line": lambda rng, steps: rng.normal(0.1 * TIME + steps),
        "logarithm": lambda rng, steps: (100 + steps) * rng.lognormal(0, 0.5, 200),
        "frame": lambda rng, steps: rng.normal(np.outer(steps, [1, 0])),
    }[name]
    rng, run_count = np.random.default_rng(0), 80
    step = np.median([np.ravel(cpdiv.detect(draw(rng, 0 * TIME)).detectable)[0] for _ in range(9)])
    results = (cpdiv.detect(draw(rng, step * (TIME >= 100))) for _ in range(run_count))
    power = np.mean([bool(result.changes) for result in results])
    assert abs(power - 0.8) < 3.5 * np.sqrt(0.8 * 0.2 / run_count)
