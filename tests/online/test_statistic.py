"""The statistic at every step, against every change time priced by SciPy's densities."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cpdiv import EventMonitor, Monitor
from cpdiv.models import (
    AR,
    Bernoulli,
    Categorical,
    Exponential,
    Mean,
    MeanVar,
    MultiMean,
    MultiNormal,
    NegativeBinomial,
    Poisson,
    Trend,
    Variance,
)

# model, two parameters, the estimate of a stretch, and the log-density
FAMILIES = {
    "mean": (Mean(2), 1.0, 3.0, np.mean, lambda x, p: stats.norm.logpdf(x, p, 2)),
    "variance": (
        Variance(1),
        *(2.0, 6.0),
        lambda x: np.mean((x - 1) ** 2),
        lambda x, p: stats.norm.logpdf(x, 1, p**0.5),
    ),
    "poisson": (Poisson(), 2.0, 0.1, np.mean, stats.poisson.logpmf),
    "exponential": (
        Exponential(),
        *(1.0, 4.0),
        lambda x: 1 / x.mean(),
        lambda x, p: stats.expon.logpdf(x, scale=1 / p),
    ),
    "bernoulli": (Bernoulli(), 0.6, 0.05, np.mean, stats.bernoulli.logpmf),
    "negbin": (
        NegativeBinomial(size=3),
        *(4.0, 0.3),
        np.mean,
        lambda x, p: stats.nbinom.logpmf(x, 3, 3 / (3 + p)),
    ),
}


def stream(model, before, after, seed=0, half=20):
    return np.concatenate(
        [model.sample(before, half, rng=seed), model.sample(after, half, rng=seed + 1)]
    )


def traced(model, x, **options):
    return Monitor(model, threshold=np.inf, **options).trace(x).statistic


def brute_force(name, x, before=None, alternative="two-sided"):
    *_, estimate, density = FAMILIES[name]

    def fit(part):
        return density(part, estimate(part)).sum()

    found, sign = [], {"two-sided": 0, "greater": 1, "less": -1}[alternative]
    for n in range(1, len(x) + 1):
        gains, whole = [0.0], fit(x[:n])
        for s in range(before is None, n):
            old = estimate(x[:s]) if before is None else before
            if sign * (estimate(x[s:n]) - old) >= 0:
                rest = fit(x[:s]) - whole if before is None else -density(x[s:n], before).sum()
                gains.append(2 * (fit(x[s:n]) + rest))
        found.append(max(gains))
    return np.array(found)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("name", FAMILIES)
def test_glr_of_each_family(name, known, alternative):
    model, before, after, *_ = FAMILIES[name]
    x, options = stream(model, before, after), {"before": before if known else None}
    expected = brute_force(name, x, alternative=alternative, **options)
    found = traced(model, x, alternative=alternative, **options)
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("name", FAMILIES)
def test_cusum_of_each_family(name):
    model, before, after, _, density = FAMILIES[name]
    x = stream(model, before, after)
    steps = 2 * (density(x, after) - density(x, before))
    expected = [max(steps[r:n].sum() for r in range(n + 1)) for n in range(1, len(x) + 1)]
    np.testing.assert_allclose(traced(model, x, before=before, after=after), expected, atol=1e-9)


def test_page_hinkley_is_a_cusum_for_each_direction():
    x = stream(Mean(2), 0, -3)
    up, down = (traced(Mean(2), x, before=1, after=after) for after in (2.5, -0.5))
    np.testing.assert_allclose(traced(Mean(2), x, before=1, jump=1.5), np.maximum(up, down))
    np.testing.assert_allclose(traced(Mean(2), x, before=1, jump=1.5, alternative="greater"), up)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.sampled_from([0, 0, 1, 5]), st.integers(1, 5)), min_size=1, max_size=5),
    st.sampled_from(["poisson", "bernoulli", "negbin"]),
    st.sampled_from([None, 0.5]),
)
def test_runs_of_zeros(runs, name, before):
    x = np.repeat(*zip(*runs, strict=True)).clip(0, 1 if name == "bernoulli" else 9).astype(float)
    found = traced(FAMILIES[name][0], x, before=before)
    np.testing.assert_allclose(found, brute_force(name, x, before), atol=1e-9)


def test_ten_fives_then_six_zeros():
    monitor = Monitor("poisson", threshold=1000)
    assert monitor.run([5] * 10 + [0] * 6) == []
    assert monitor.statistic == pytest.approx(47.000363, abs=1e-6)


@pytest.mark.parametrize(
    "model", [Mean(2), Mean(), Variance(), MeanVar(), AR(1), Trend()], ids=repr
)
def test_an_offset_changes_nothing(model):
    x = (stream(Mean(2), 0, 3) + 1e8) - 1e8
    np.testing.assert_allclose(traced(model, x + 1e8), traced(model, x), atol=1e-5)


@pytest.mark.parametrize("before", [None, 1.0])
def test_an_unknown_sigma(before):
    def squares(part, about=None):
        return ((part - (part.mean() if about is None else about)) ** 2).sum() if len(part) else 0

    x = stream(Mean(2), 1, 4)
    expected = [
        max(
            n * np.log(squares(x[:n], before) / (squares(x[:s], before) + squares(x[s:n])))
            for s in range(n)
        )
        for n in range(10, len(x) + 1)
    ]
    np.testing.assert_allclose(traced("mean", x, before=before), [0] * 9 + expected, atol=1e-9)


def test_each_count_has_its_exposure():
    rng = np.random.default_rng(0)
    exposure = rng.uniform(0.2, 5, 60)
    x = rng.poisson(exposure * np.repeat([2, 4], 30))
    tails = [(x[s:], exposure[s:]) for s in range(60)]
    expected = max(
        2 * (stats.poisson.logpmf(k, w * k.sum() / w.sum()) - stats.poisson.logpmf(k, 2 * w)).sum()
        for k, w in tails
    )
    monitor = Monitor("poisson", before=2, threshold=np.inf)
    monitor.run(x, exposure=exposure)
    assert monitor.statistic == pytest.approx(expected)


WINDOWED = [
    (MeanVar(), (0, 1), (1, 4)),
    (AR(2), ([0.5, -0.2], 1), ([-0.3, 0.1], 2)),
    (Trend(1.5), (0, 0.1), (3, 0.3)),
    (Categorical([0, 1, 2]), [0.5, 0.3, 0.2], [0.1, 0.1, 0.8]),
    (MultiMean(np.eye(2)), [0, 0], [1, -1]),
    (MultiNormal(2), ([0, 0], np.eye(2)), ([0, 1], [[2, 1], [1, 2]])),
]


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    ("model", "before", "after"), WINDOWED, ids=lambda m: getattr(m, "name", "")
)
def test_glr_over_a_window(model, before, after, known):
    x, lags, least, window = (
        stream(model, before, after, half=24),
        model.history,
        model.min_size,
        36,
    )

    def cost(start, end, law=None):
        part, where = x[start - lags : end], model.take(np.arange(start - lags, end))
        return where.cost(part) if law is None else -2 * where.log_density(part, law).sum()

    expected = []
    for n in range(1, len(x) + 1):
        a = max(lags, n - window)
        if known:
            gains = [cost(s, n, before) - cost(s, n) for s in range(a, n - least + 1)]
        else:
            gains = [cost(a, n) - cost(a, s) - cost(s, n) for s in range(a + least, n - least + 1)]
        expected.append(max([0, *gains]))
    found = traced(model, x, before=before if known else None, window=window)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_known_line_is_followed_far_beyond_the_window():
    x = Trend(1).sample((0, 0.1), 3000, rng=0) + 5 * (np.arange(3000) >= 2900)
    monitor = Monitor(Trend(1), before=(0, 0.1), threshold=40, window=50)
    alarms = [alarm for part in np.split(x, 30) for alarm in monitor.run(part)]
    assert alarms[0].change in range(2898, 2902)


@pytest.mark.parametrize("before", [None, 2.0])
def test_silence_counts_as_time_without_an_event(before):
    times, now = np.random.default_rng(0).exponential(0.5, 30).cumsum(), 21.0

    def fit(events, span, rate=None):
        rate = events / span if rate is None else rate
        return (events * np.log(rate) if events else 0) - rate * span

    starts = list(enumerate(np.r_[0, times]))
    if before is None:
        gains = [fit(k, t) + fit(30 - k, now - t) - fit(30, now) for k, t in starts[1:]]
    else:
        gains = [fit(30 - k, now - t) - fit(30 - k, now - t, before) for k, t in starts]
    monitor = EventMonitor(before=before, threshold=np.inf, start=0, alternative="less")
    monitor.run(times)
    assert monitor.advance(now) is None
    assert monitor.statistic == pytest.approx(2 * max(gains))


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("name", FAMILIES)
def test_the_shortcuts_of_a_long_run_miss_no_alarm(name, known):
    """`trace` scans the hull at every point, where `run` relies on its bound and its queue."""
    model, before, *_ = FAMILIES[name]
    x = model.sample(before, 20_000, rng=1)
    options = {"before": before if known else None, "threshold": 13.3, "restart": "keep"}
    trace = Monitor(model, **options).trace(x)
    assert len(trace.alarms) > 10
    assert [alarm.index for alarm in trace.alarms] == np.flatnonzero(
        trace.statistic >= 13.3
    ).tolist()
    assert Monitor(model, **options).run(x) == trace.alarms


@pytest.mark.filterwarnings("ignore::cpdiv.core.errors.ModelWarning")
def test_a_ramp_keeps_every_point_and_stays_exact():
    x, monitor = np.arange(1500) * 1e-4, Monitor(Mean(1), threshold=np.inf)
    for value in x[:700]:
        monitor.update(value)
    monitor.run(x[700:1400])
    for value in x[1400:]:
        monitor.update(value)
    assert monitor.statistic == pytest.approx(1500 / 4 * (750e-4) ** 2)
