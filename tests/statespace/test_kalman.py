"""The filter and the smoother against dense linear algebra, and compiled against interpreted."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cpdiv.core.compile import compiled
from cpdiv.statespace import kalman
from cpdiv.statespace.kalman import (
    DIFFUSE_VARIANCE,
    INNOVATION,
    LANE_COUNT,
    LEVEL,
    OUTLIER,
    PRECISION,
    SLOPE,
    NoiseModel,
    Rows,
)

TOLERANCE = {"rtol": 1e-5, "atol": 1e-5}  # the diffuse prior costs seven of the sixteen digits


class Case(NamedTuple):
    rows: Rows
    noise: NoiseModel
    shocks: np.ndarray


def draw_noise(rng):
    is_present = rng.random(3) < 0.6
    return NoiseModel(
        rng.uniform(0.1, 2), rng.uniform(-0.9, 0.98), *(is_present * rng.uniform(0, [3, 0.5, 0.05]))
    )


@st.composite
def draw_case(draw):
    """Draw rows that may have uneven or repeated times, missing values, scales and shocks."""
    row_count, rng = draw(st.integers(2, 40)), np.random.default_rng(draw(st.integers(0, 2**32)))
    intervals = rng.choice(
        draw(st.sampled_from([[1.0], [0, 1, 1, 2, 5.0], [0.3, 1.4, 2.6]])), row_count
    )
    values = rng.normal(draw(st.floats(-100, 100)), 2, row_count)
    is_missing = rng.random(row_count) < draw(st.sampled_from([0, 0.3]))
    is_missing[rng.integers(row_count)] = False
    scales = rng.lognormal(0, draw(st.sampled_from([0, 1])), (2, row_count))
    is_shocked = rng.random((3, row_count)) < draw(st.sampled_from([0, 0.15]))
    rows = Rows(np.where(is_missing, np.nan, values), intervals, *scales)
    return Case(rows, draw_noise(rng), is_shocked * rng.lognormal(0, 1.5, (3, row_count)))


class DenseModel:
    """The same model as a multivariate normal, built from the definition of each term."""

    def __init__(self, rows, noise, shocks):
        intervals, row_count = rows.intervals, len(rows.values)
        times = intervals.cumsum()
        steps = np.tri(row_count)
        ramps = steps * (times[:, None] - times)
        self.signatures = {LEVEL: steps, SLOPE: ramps, OUTLIER: np.eye(row_count)}

        # Over each interval, the slope's Brownian motion adds to the slope and to the level.
        slope_variances = noise.slope * intervals + shocks[SLOPE]
        covariances = noise.slope * intervals**2 / 2
        level_variances = noise.slope * intervals**3 / 3 + shocks[LEVEL]
        level_variances = level_variances + noise.level * intervals * rows.state_scales
        cross = steps * covariances @ ramps.T
        self.level = steps * level_variances @ steps.T + ramps * slope_variances @ ramps.T
        self.level += cross + cross.T
        self.slope = steps * slope_variances @ steps.T
        self.slope_with_level = steps * slope_variances @ ramps.T + steps * covariances @ steps.T

        lags = np.maximum(np.floor(intervals + 0.5), intervals > 0).astype(int)
        decays = steps * noise.phi ** np.abs(lags.cumsum()[:, None] - lags.cumsum())
        variances = noise.autoregressive * rows.state_scales
        variances[1:] *= 1 - noise.phi ** (2 * lags[1:])
        self.autoregressive = decays * variances @ decays.T

        self.is_present = ~np.isnan(rows.values)
        self.present = np.ix_(self.is_present, self.is_present)
        white = np.diag(noise.white * rows.white_scales + shocks[OUTLIER])
        self.covariance = (self.level + self.autoregressive + white)[self.present]

        # The first level is added by Sherman and Morrison's formula, which loses no digits.
        self.inverse = np.zeros((row_count, row_count))
        self.inverse[self.present] = np.linalg.inv(self.covariance)
        self.weights = self.inverse.sum(axis=0)
        self.first_variance = 1 / (1 / DIFFUSE_VARIANCE + self.weights.sum())
        self.precision = self.inverse - self.first_variance * np.outer(self.weights, self.weights)
        self.log_determinant = np.linalg.slogdet(self.covariance)[1] + np.log(
            DIFFUSE_VARIANCE / self.first_variance
        )
        self.first_value = rows.values[self.is_present][0]
        self.centered = np.nan_to_num(rows.values - self.first_value)
        self.rss = self.centered @ self.precision @ self.centered


@given(draw_case())
def test_filter_gives_the_dense_likelihood(case):
    dense, filtered = DenseModel(*case), kalman.run_filter(*case)
    assert_allclose(filtered.rss, dense.rss, **TOLERANCE)
    assert_allclose(filtered.log_determinant, dense.log_determinant, **TOLERANCE)


@given(draw_case())
def test_innovations_are_those_of_the_cholesky_factor(case):
    dense, steps = DenseModel(*case), kalman.run_filter(*case).steps
    factor = np.linalg.cholesky(dense.covariance + DIFFUSE_VARIANCE)
    expected = factor.diagonal() * np.linalg.solve(factor, dense.centered[dense.is_present])
    innovations = kalman.compute_innovations(case.rows.values, case.rows.intervals, steps)
    assert_allclose(steps[dense.is_present, INNOVATION], expected, **TOLERANCE)
    assert_allclose(innovations[dense.is_present], expected, **TOLERANCE)
    assert_allclose(steps[dense.is_present, PRECISION], factor.diagonal() ** -2, rtol=1e-5)
    assert not steps[~dense.is_present, PRECISION].any()


@given(draw_case())
def test_scores_and_information_are_those_of_generalized_least_squares(case):
    dense, smoothed = DenseModel(*case), kalman.run_smoother(*case)
    for kind, signatures in dense.signatures.items():
        weighted = signatures.T @ dense.precision
        assert_allclose(smoothed.scores[kind], weighted @ dense.centered, **TOLERANCE)
        assert_allclose(smoothed.information[kind], (weighted @ signatures).diagonal(), **TOLERANCE)


@given(draw_case())
def test_smoothed_states_are_the_conditional_moments(case):
    dense, states = DenseModel(*case), np.empty((len(case.rows.values), 9))
    kalman.run_smoother(*case, states=states)
    weighted = dense.precision @ dense.centered
    first_level = dense.first_value + dense.first_variance * dense.weights @ dense.centered
    assert_allclose(states[:, 0], first_level + dense.level @ weighted, **TOLERANCE)
    assert_allclose(states[:, 1], dense.slope_with_level @ weighted, **TOLERANCE)
    assert_allclose(states[:, 2], dense.autoregressive @ weighted, **TOLERANCE)

    level = dense.level - dense.level @ dense.inverse @ dense.level
    level = level.diagonal() + dense.first_variance * (1 - dense.level @ dense.weights) ** 2
    slope = dense.slope - dense.slope_with_level @ dense.precision @ dense.slope_with_level.T
    first = dense.is_present.argmax()  # before it, two terms near DIFFUSE_VARIANCE² cancel
    assert_allclose(states[first:, 3], level[first:], **TOLERANCE)
    assert_allclose(states[:, 6], slope.diagonal(), **TOLERANCE)


@given(draw_case())
def test_apply_precision_solves_the_dense_system(case):
    dense, steps = DenseModel(*case), kalman.run_filter(*case).steps
    column = np.random.default_rng(0).normal(size=len(steps))
    product = kalman.apply_precision(column, case.rows.intervals, steps)
    assert_allclose(product, dense.precision @ column, **TOLERANCE)


@settings(max_examples=25)
@given(draw_case())
def test_filter_models_gives_each_dense_likelihood_and_slope_score(case):
    rows, rng = case.rows, np.random.default_rng(0)
    models = [case.noise, *(draw_noise(rng) for _ in range(LANE_COUNT - 1))]
    results = np.transpose(kalman.filter_models(rows, np.array(models), case.shocks)[:4])
    shocks = case.shocks.copy()
    shocks[SLOPE, 0] = 0  # the initial slope is left to the caller
    for noise, result in zip(models, results, strict=True):
        dense = DenseModel(rows, noise, shocks)
        times = dense.signatures[SLOPE][:, 0]
        weighted = times @ dense.precision
        expected = dense.rss, dense.log_determinant, weighted @ dense.centered, weighted @ times
        assert_allclose(result, expected, **TOLERANCE)


@settings(max_examples=25)
@given(draw_case())
def test_variance_floor_adds_its_expected_squares(case):
    rows, steps = case.rows._replace(variance_floor=0.3), kalman.run_filter(*case).steps
    expected = DenseModel(*case).rss + 0.3 * steps[:, PRECISION].sum()
    assert_allclose(kalman.run_filter(rows, *case[1:]).rss, expected, **TOLERANCE)


def test_log_determinant_does_not_overflow_in_a_long_series():
    rows = kalman.make_rows(np.zeros(2000))
    noise, shocks = NoiseModel(white=1e6), np.zeros((3, 2000))
    expected = 2000 * np.log(1e6) + np.log1p(2000 * DIFFUSE_VARIANCE / 1e6)
    lanes = kalman.filter_models(rows, np.array([noise] * LANE_COUNT), shocks)
    assert kalman.run_filter(rows, noise, shocks).log_determinant == pytest.approx(expected)
    assert_allclose(lanes.log_determinant, expected)


def run_kernels(case):
    """Return every array that the public functions compute for `case`."""
    states = np.empty((len(case.rows.values), 9))
    smoothed = kalman.run_smoother(*case, states=states)
    product = kalman.apply_precision(case.rows.values, case.rows.intervals, smoothed.steps)
    lanes = kalman.filter_models(case.rows, np.array([case.noise] * LANE_COUNT), case.shocks)
    return [*smoothed, states[:, :3], product, *lanes]


KERNELS = {
    name: each.__wrapped__
    for name, each in vars(kalman).items()
    if getattr(getattr(each, "__code__", None), "co_name", "") == "run_kernel"
}
COMPILED_KERNELS = {name: compiled(function) for name, function in KERNELS.items()}


@settings(max_examples=25)
@given(draw_case())
def test_compiled_kernels_agree_with_interpreted_ones(case):
    assert {"_run_filter", "_run_smoother", "_apply_gains", "_filter_lanes"} <= KERNELS.keys()
    results = []
    for kernels in KERNELS, COMPILED_KERNELS:
        with pytest.MonkeyPatch.context() as patch:
            for name, kernel in kernels.items():
                patch.setattr(kalman, name, kernel)
            results.append(run_kernels(case))
    for expected, actual in zip(*results, strict=True):
        assert_allclose(actual, expected, **TOLERANCE)
