"""False alarms come as often as was asked, and true ones as soon as was promised."""

import numpy as np
import pytest
from scipy import stats

from cpdiv import InputError, Monitor
from cpdiv.divergence import dual_estimate, dual_test
from cpdiv.models import (
    AR,
    Bernoulli,
    Exponential,
    Mean,
    MeanVar,
    NegativeBinomial,
    Poisson,
    Variance,
)
from cpdiv.online import touboul_procedure

# the monitor's model, the model of the data, and its parameter
FAMILIES = {
    "mean": (Mean(2), Mean(2), 3),
    "mean, unknown sigma": (Mean(), Mean(2), 3),
    "variance": (Variance(), Variance(4), 2),
    "exponential": (Exponential(), Exponential(), 3),
    "poisson": (Poisson(), Poisson(), 5),
    "bernoulli": (Bernoulli(), Bernoulli(), 0.3),
    "negbin": (NegativeBinomial(size=2), NegativeBinomial(size=2), 5),
}


def assert_run_length(monitor, x, arl):
    """Within 15%, give or take one standard error. Counts may run longer."""
    alarms = len(monitor.run(x))
    allowed = 0.15 + alarms**-0.5
    assert 1 - allowed < len(x) / alarms / arl < (3 if monitor.model.discrete else 1 + allowed)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("name", FAMILIES)
def test_glr(name, known):
    model, source, theta = FAMILIES[name]
    x = source.sample(theta, 5 * 10**6, rng=1)
    for arl in 100, 1000, 10_000:
        monitor = Monitor(model, before=theta if known else None, arl=arl, restart="keep")
        assert_run_length(monitor, x[: 1000 * arl], arl)


@pytest.mark.parametrize("arl", [1000, 10_000])
@pytest.mark.parametrize(
    ("name", "options"),
    [("mean", {"jump": 1}), ("exponential", {"after": 2}), ("poisson", {"after": 7})],
)
def test_cusum(name, options, arl):
    model, source, theta = FAMILIES[name]
    monitor = Monitor(model, before=theta, arl=arl, restart="keep", **options)
    assert_run_length(monitor, source.sample(theta, 500 * arl, rng=2), arl)


@pytest.mark.parametrize(
    ("model", "theta", "known"), [(MeanVar(), (5, 2), False), (AR(1), ([0.6], 1), False)]
)
def test_window(model, theta, known):
    x = model.sample(theta, 10**6, rng=3)
    for arl in 1000, 10_000:
        monitor = Monitor(model, before=theta if known else None, arl=arl, restart="keep")
        assert_run_length(monitor, x[: 200 * arl], arl)


def test_a_billion_agrees_with_siegmund_and_venkatraman():
    x = np.linspace(1e-3, 30, 30_000)
    terms = np.arange(1, 400)[:, None]
    series = np.exp(-2 * (stats.norm.cdf(-x[300::50] * terms**0.5 / 2) / terms).sum(axis=0))
    nu = np.interp(x, np.r_[0, x[300::50]], np.r_[1, 2 * series / x[300::50] ** 2])
    h = Monitor(Mean(1), before=0, arl=1e9).threshold
    arl = np.sqrt(2 * np.pi) * np.exp(h / 2) / (np.sqrt(h) * np.trapezoid(x * nu**2, x))
    assert arl == pytest.approx(1e9, rel=0.2)


@pytest.mark.parametrize("model", ["mean", "poisson", "meanvar"])
def test_the_threshold_rises_with_the_run_length(model):
    steps = np.diff([Monitor(model, arl=10.0**power).threshold for power in range(2, 10)])
    assert steps.min() > 3 and steps.max() < 8  # about 2 ln 10


@pytest.mark.parametrize(
    ("model", "options", "before", "after"),
    [
        (Exponential(), {"before": 1}, 1, 32.4),
        (Mean(1), {"before": 0, "after": 1}, 0, 1),
        (Poisson(), {}, 4, 6),
    ],
)
def test_the_expected_delay_is_the_mean_of_real_ones(model, options, before, after):
    rng, delays = np.random.default_rng(4), []
    for _ in range(300):
        monitor = Monitor(model, **options)
        if options or not monitor.run(model.sample(before, 1000, rng=rng)):
            start = monitor.count
            delays.append(monitor.run(model.sample(after, 300, rng=rng))[0].index - start + 1)
    planned = Monitor(model, **options).expected_delay(after, before=before)
    assert planned == pytest.approx(np.mean(delays), abs=4 * stats.sem(delays))


def test_touboul_s_step_is_seen_within_five_events():
    assert Monitor("exponential", before=1, arl=10_000).expected_delay(32.4, history=500) <= 5
    assert Monitor("exponential", arl=10_000).expected_delay(32.4, before=1) <= 5


def test_the_delay_says_what_it_lacks():
    with pytest.raises(InputError, match="give before="):
        Monitor("poisson").expected_delay(3)
    with pytest.raises(InputError, match="give sigma="):
        Monitor("mean", before=0).expected_delay(3)
    with pytest.raises(InputError, match="seldom sees"):
        Monitor(Mean(1), threshold=60).expected_delay(0.01, before=0)


@pytest.mark.parametrize("phi", ["kl", "hellinger", "chi2", 0, -1])
def test_touboul_s_procedure_stops_at_the_first_test_that_rejects(phi):
    gaps = np.r_[Exponential().sample(1, 40, rng=5), Exponential().sample(32.4, 60, rng=6)]
    trace = touboul_procedure(gaps, phi=phi, training=20)
    (alarm,) = trace.alarms
    assert alarm.before == pytest.approx(dual_estimate(gaps[:20], phi))
    for end in range(30, alarm.index + 2):
        test = dual_test(gaps[20:end], alarm.before, phi, method="asymptotic")
        assert trace.statistic[end - 1] == pytest.approx(test.statistic, rel=1e-6, abs=1e-9)
        assert (test.pvalue < 0.05) == (end == alarm.index + 1)
