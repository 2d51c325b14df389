"""Whoever does what each warning says soon has no warning, and no false change."""

import re
import warnings

import numpy as np
import pytest
from auto import autoregressive, heavy, overdispersed
from background_cases import WEEK, garch, wave
from scipy.stats import binom

import cpdiv
from cpdiv import models

N, RUNS, MOST_STEPS = 350, 6, 3
TIME = np.arange(N)
STEADY = {
    "season": lambda rng: rng.normal(3 * wave(N, 17.3)),
    "season in wandering": lambda rng: 20 * np.resize(WEEK, N) + autoregressive(0.7)(rng, N),
    "slope": lambda rng: rng.normal(TIME / 30),
    "parabola": lambda rng: rng.normal((TIME / 50 - 3) ** 2),
    "growth": lambda rng: 1.01**TIME * rng.lognormal(0, 0.03, N),
    "seasonal growth": lambda rng: 1.01**TIME * np.resize(WEEK, N) * rng.lognormal(0, 0.03, N),
    "wandering": lambda rng: autoregressive(0.7)(rng, N),
    "wandering with spikes": lambda rng: autoregressive(0.7)(rng, N) + 20 * (rng.random(N) < 0.02),
    "heavy tails": lambda rng: heavy(rng, N),
    "clustered volatility": lambda rng: garch(rng, N),
    "seasonal counts": lambda rng: rng.poisson(50 * np.resize(WEEK, N)),
    "rising counts": lambda rng: rng.poisson(10 + TIME / 4),
    "overdispersed counts": lambda rng: overdispersed(20, 4)(rng, N),
}
CASES = [
    *((model, name) for model in ("mean", "trend") for name in STEADY if "counts" not in name),
    *((model, name) for model in ("poisson", "negbin") for name in STEADY if "counts" in name),
    *((model, name) for model in ("meanvar", "ar") for name in ("season", "growth", "wandering")),
    ("robust", "wandering with spikes"),
    ("correlated", "wandering with spikes"),
    ("correlated", "season in wandering"),
]


def advice(result):
    """The options that the first failed check tells the user to type, or None."""
    for check in result.checks:
        if not check.passed:
            words = re.search(r": use (.*)\.$", check.message)[1].split(" or ")[0].split(" and ")
            typed = (word if re.match(r"\w+=", word) else f"model={word}" for word in words)
            return eval(f"dict({', '.join(typed)})", dict(vars(models)))
    return None


def followed(data, **options):
    """The result at which the advice ends."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cpdiv.ModelWarning)
        for _ in range(MOST_STEPS + 1):
            result = cpdiv.detect(data, **options)
            if (more := advice(result)) is None:
                return result
            assert any(options.get(name) != value for name, value in more.items()), more
            options |= more
    raise AssertionError(f"The advice does not end: {options}")


@pytest.mark.parametrize(("model", "name"), CASES)
def test_following_the_advice_ends_without_false_changes(model, name):
    rng = np.random.default_rng(0)
    false = sum(bool(followed(STEADY[name](rng), model=model).changes) for _ in range(RUNS))
    assert false <= binom.ppf(0.999, RUNS, 0.07)


def test_a_custom_cost_on_one_column_gets_advice_for_one_column():
    x = autoregressive(0.7)(np.random.default_rng(0), 100)
    result = cpdiv.detect(x, models.Custom(lambda part: len(part) * part.var()), penalty=20)
    assert advice(result) == {"model": models.Mean(correlated=True)}


def test_a_changing_spread_gets_the_model_that_finds_it():
    samples = np.random.default_rng(0).normal(0, 1 + 3 * (TIME >= 200), (20, N))
    answers = [followed(x, model="mean").changes for x in samples]
    wrong = sum(len(changes) != 1 or abs(changes[0] - 200) > 10 for changes in answers)
    assert wrong <= binom.ppf(0.999, 20, 0.1)
