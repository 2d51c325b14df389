"""A named model warns once if the stream contradicts it, and not otherwise."""

import pickle
import warnings

import numpy as np
import pytest
from streams import STEADY

from cpdiv import ModelWarning, Monitor
from cpdiv.models import AR, Mean, NegativeBinomial, Poisson


@pytest.mark.parametrize(
    ("model", "stream", "words"),
    [
        ("mean", "lognormal", "skewed"),
        ("mean", "sparse counts", "skewed"),
        ("mean", "t₃", "(heavier tails|An alarm)"),
        ("mean", "AR(0.7)", "correlated"),
        ("robust", "AR(0.7)", "correlated"),
        ("mean", "daily cycle of hours", "cycle"),
        ("mean", "daily cycle of minutes", "An alarm has come every"),
        ("poisson", "overdispersed counts", "vary more"),
        (Mean(0.5), "normal", "vary more"),
    ],
)
def test_a_wrong_model_warns_once_and_its_advice_works(model, stream, words):
    x, monitor = STEADY[stream](np.random.default_rng(0), 12_000), Monitor(model)
    with pytest.warns(ModelWarning, match=f"{words}.*'auto'") as caught:
        monitor.run(x[:9000])
    assert len(caught) == 1
    pickle.loads(pickle.dumps(monitor)).run(x[9000:])  # a second warning would be an error
    assert len(Monitor("auto").run(x)) <= 6


def test_the_warning_comes_point_by_point_too():
    x, monitor = STEADY["AR(0.7)"](np.random.default_rng(0), 500), Monitor("mean")
    with pytest.warns(ModelWarning, match="correlated") as caught:
        alarms = list(filter(None, map(monitor.update, x)))
    assert len(caught) == 1 and len(alarms) > 5


def test_a_model_that_goes_wrong_later_warns_then():
    rng, monitor = np.random.default_rng(1), Monitor("mean")
    monitor.run(rng.normal(size=20_000))
    with pytest.warns(ModelWarning):
        monitor.run(STEADY["AR(0.7)"](rng, 3000))


@pytest.mark.parametrize(
    ("model", "source", "before", "after"),
    [
        ("mean", Mean(2), 0, 9),
        ("poisson", Poisson(), 0.1, 2),
        ("variance", "variance", 1, 20),
        ("exponential", "exponential", 1, 8),
        ("bernoulli", "bernoulli", 0.05, 0.6),
        (NegativeBinomial(size=2), NegativeBinomial(size=2), 5, 40),
        ("ar", AR(1), ([0.7], 1), ([-0.5], 4)),
    ],
)
def test_a_right_model_is_silent_through_changes(model, source, before, after):
    source = Monitor(source, threshold=9).model.standardised()
    parts = [source.sample(law, 700, rng=i) for i, law in enumerate([before, after] * 3)]
    with warnings.catch_warnings(action="error"):
        assert len(Monitor(model, threshold=30).run(np.concatenate(parts))) >= 5
