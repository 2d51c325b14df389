"""Regions must all hold a change, with the stated probability, and must not be useless."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from cpdiv.core.errors import InputError
from cpdiv.inference.regions import _contrast_variance, significant_regions
from cpdiv.models import AR, Mean, Trend
from cpdiv.search.problem import Problem

STEPS, CHANGES = np.arange(400) // 40 % 2, np.arange(40, 400, 40)
ZIGZAG = np.cumulative_sum(STEPS - 0.5, include_initial=True)[:-1]


def regions_of(values, model, level=0.95, **options):
    return significant_regions(Problem.of(values, model, **options), level)


def noise(rng, coefficient=0.0):
    return AR(1).sample(([coefficient], 1 - coefficient**2), 400, rng=rng)


@pytest.mark.parametrize(
    ("model", "draw", "isolated"),
    [
        ("mean", lambda rng: 1.6 * STEPS + noise(rng), 6),
        ("mean", lambda rng: STEPS + noise(rng), 1),
        ("correlated", lambda rng: 3 * STEPS + noise(rng, 0.5), 5),
        ("mean", lambda rng: 3 * STEPS + noise(rng, 0.5), 5),
        ("trend", lambda rng: 0.4 * ZIGZAG + noise(rng), 6),
        (Trend(correlated=True), lambda rng: 0.6 * ZIGZAG + noise(rng, 0.5), 5),
        ("poisson", lambda rng: rng.poisson(3 + 4 * STEPS), 6),
        ("negbin", lambda rng: rng.negative_binomial(5, 5 / (15 + 20 * STEPS)), 6),
    ],
)
def test_crowded_changes(model, draw, isolated):
    rng, runs = np.random.default_rng(0), 150
    held = [
        [
            np.sum((first <= CHANGES) & (last >= CHANGES))
            for first, last in regions_of(draw(rng), model)
        ]
        for _ in range(runs)
    ]
    assert np.mean([all(counts) for counts in held]) > 0.95 - 2.5 * np.sqrt(0.05 * 0.95 / runs)
    assert np.mean([counts.count(1) for counts in held]) > isolated


@pytest.mark.parametrize("model", ["mean", "trend"])
def test_pure_noise_has_regions_about_as_often_as_the_level_allows(model):
    series = np.random.default_rng(0).normal(size=(400, 200))
    rate = np.mean([bool(regions_of(x, model, 0.8)) for x in series])
    assert 0.08 < rate < 0.2 + 2 * np.sqrt(0.2 * 0.8 / 400)


@pytest.mark.parametrize(("degree", "signs"), [(0, [-1, 1]), (1, [1, -2, 1])])
def test_the_variance_of_a_contrast_is_its_quadratic_form(degree, signs):
    weights = np.repeat(signs, 5) / np.linalg.norm(np.repeat(signs, 5))
    covariance = toeplitz(0.7 ** np.arange(len(weights)))
    assert _contrast_variance(0.7, 5, degree) == pytest.approx(weights @ covariance @ weights)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 200), st.sampled_from(["mean", "trend"]))
def test_regions_are_disjoint_and_ignore_units(seed, n, model):
    rng = np.random.default_rng(seed)
    values = np.cumsum(rng.normal(0, 9, n) * (rng.random(n) < 0.04)) + rng.normal(size=n)
    regions = regions_of(values, model)
    edges = np.add(np.reshape(regions, (-1, 2)), [0, 0.5]).ravel()
    assert (np.diff([0, *edges, n]) > 0).all()
    assert regions_of(1e6 - 1e-2 * values, model) == regions


def test_data_without_noise():
    assert regions_of(np.repeat([3.0, 8, 5], 20), Mean()) == [(20, 20), (40, 40)]
    assert regions_of(np.ones(50), "mean") == regions_of(np.zeros(50), "poisson") == []
    times = np.cumsum(np.random.default_rng(0).integers(0, 9, 80))
    assert regions_of(3.0 * times, "trend", time=times) == []


@pytest.mark.parametrize("model", ["ar", "meanvar", "multimean"])
def test_a_model_without_regions_says_so(model):
    with pytest.raises(InputError, match=f"'{model}' has no regions"):
        regions_of(np.random.default_rng(0).normal(size=60), model)
