"""A broken assumption gives one warning, and the remedy that it names works."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from auto import autoregressive, heavy, overdispersed
from scipy.stats import binom

import cpdiv
from cpdiv import models

RUNS, N = 60, 500
FAULTS = {
    "overdispersion": ("poisson", overdispersed(10, 3)),
    "autocorrelation": ("mean", autoregressive(0.6)),
    "heavy tails": ("mean", heavy),
}


def detected(data, model):
    """The result, and the text of each warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", cpdiv.ModelWarning)
        return cpdiv.detect(data, model), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("fault", FAULTS)
def test_one_warning_names_the_fault_and_a_remedy_that_holds_alpha(fault):
    (model, noise), rng = FAULTS[fault], np.random.default_rng(0)
    samples = [noise(rng, N) for _ in range(RUNS)]
    said = [detected(x, model)[1] for x in samples]
    assert max(map(len, said)) == 1
    named = [re.search(rf"\({fault}\): use (\w+\(.*?\))", "".join(texts)) for texts in said]
    assert named.count(None) <= binom.ppf(0.999, RUNS, 0.05)
    remedy = eval(next(filter(None, named))[1], vars(models))
    false = sum(bool(detected(x, remedy)[0].changes) for x in samples)
    assert false <= binom.ppf(0.999, RUNS, 0.05)
    stepped = samples[0] + np.where(np.arange(N) >= 300, round(2 * samples[0].std()), 0)
    assert np.abs(np.array(detected(stepped, remedy)[0].changes) - 300).min() <= 10


@pytest.mark.parametrize(
    ("model", "before", "after"),
    [
        (models.Mean(1), 0, 3),
        (models.Variance(0), 1, 9),
        (models.Poisson(), 0.5, 6),
        (models.Exponential(), 1, 5),
        (models.Bernoulli(), 0.2, 0.7),
        (models.AR(1), ([0.8], 1), ([-0.3], 1)),
    ],
    ids=repr,
)
def test_data_that_fit_the_model_seldom_warn(model, before, after):
    rng = np.random.default_rng(0)
    samples = (
        np.r_[model.sample(before, 150, rng=rng), model.sample(after, 150, rng=rng)]
        for _ in range(RUNS)
    )
    assert sum(bool(detected(x, model)[1]) for x in samples) <= binom.ppf(0.999, RUNS, 0.01)


def test_a_poisson_fit_to_road_deaths_says_that_they_are_overdispersed(checks):
    deaths = pd.read_csv(checks / "seatbelts.csv")["DriversKilled"]
    result, said = detected(deaths, "poisson")
    assert len(said) == 1 and "NegativeBinomial()" in said[0]
    assert "Caution" in repr(result)


def test_a_penalty_of_ones_own_promises_no_rate_and_so_does_not_warn():
    counts = overdispersed(10, 3)(np.random.default_rng(0), N)
    assert not all(check.passed for check in cpdiv.detect(counts, "poisson", penalty=40).checks)
