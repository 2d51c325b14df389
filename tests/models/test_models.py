"""Each model against SciPy: densities, estimates, segment costs, divergences and samplers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from cpdiv import InputError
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

N = 60
WEIGHTS = np.random.default_rng(0).integers(1, 9, N)
TIMES = np.cumsum(WEIGHTS)
COVARIANCE = np.array([[2, 0.6], [0.6, 1]])


def regression_cost(design, y, sigma=None):
    residuals = y - design @ np.linalg.lstsq(design, y)[0]
    return -2 * stats.norm.logpdf(residuals, 0, sigma or np.sqrt(np.mean(residuals**2))).sum()


def rate_cost(law):
    """The cost for a `law(rate, weights)` whose best rate is the total over the weights."""
    return lambda x, a, b: (
        -2 * law(x[a:b].sum() / WEIGHTS[a:b].sum(), WEIGHTS[a:b]).logpmf(x[a:b]).sum()
    )


def fitted_cost(law):
    def cost(x, a, b):
        fit = law(x[a:b])
        return -2 * (fit.logpdf if hasattr(fit, "logpdf") else fit.logpmf)(x[a:b]).sum()

    return cost


def shares(x):
    return stats.rv_discrete(values=(range(3), np.bincount(x.astype(int), minlength=3) / len(x)))


# The model, a parameter, and SciPy's cost of x[a:b].
CASES = {
    "mean": (Mean(2), 5, fitted_cost(lambda x: stats.norm(x.mean(), 2))),
    "variance": (Variance(1), 4, fitted_cost(lambda x: stats.norm(*stats.norm.fit(x, floc=1)))),
    "meanvar": (MeanVar(), (3, 2), fitted_cost(lambda x: stats.norm(*stats.norm.fit(x)))),
    "exponential": (Exponential(), 3, fitted_cost(lambda x: stats.expon(0, x.mean()))),
    "poisson": (Poisson(WEIGHTS), 0.4, rate_cost(lambda r, w: stats.poisson(r * w))),
    "bernoulli": (Bernoulli(WEIGHTS), 0.3, rate_cost(lambda p, w: stats.binom(w, p))),
    "negbin": (
        NegativeBinomial(WEIGHTS, size=2),
        3,
        rate_cost(lambda r, w: stats.nbinom(2 * w, 2 / (2 + r))),
    ),
    "categorical": (Categorical("abc"), [0.6, 0.3, 0.1], fitted_cost(shares)),
    "trend": (
        Trend(2, TIMES),
        (4, 0.1),
        lambda x, a, b: regression_cost(np.vander(TIMES[a:b], 2), x[a:b], 2),
    ),
    "ar": (
        AR(2),
        ([0.6, -0.3], 2, 5),
        lambda x, a, b: regression_cost(
            np.c_[np.ones(b - a), x[a + 1 : b + 1], x[a:b]], x[a + 2 : b + 2]
        ),
    ),
    "multinormal": (
        MultiNormal(2),
        ([1, 2], COVARIANCE),
        fitted_cost(lambda x: stats.multivariate_normal(*stats.multivariate_normal.fit(x))),
    ),
    "multimean": (
        MultiMean(COVARIANCE),
        [1, 2],
        fitted_cost(lambda x: stats.multivariate_normal(x.mean(axis=0), COVARIANCE)),
    ),
}


@pytest.mark.parametrize("name", CASES)
@given(
    seed=st.integers(0, 10**6), a=st.integers(0, 20), k=st.integers(28, 32), b=st.integers(40, 58)
)
def test_costs_and_gains_match_scipy(name, seed, a, k, b):
    model, theta, cost = CASES[name]
    x = model.sample(theta, N, rng=seed)
    which = slice(a, b + model.history)
    assert model.take(which).cost(x[which]) == pytest.approx(cost(x, a, b))
    whole, left, right = model.table(x).costs([a, a, k], [b, k, b])
    gain = cost(x, a, b) - cost(x, a, k) - cost(x, k, b)
    assert whole - left - right == pytest.approx(gain, abs=1e-7)


def integrated(law, law0):
    def term(x):
        return law.pdf(x) * (law.logpdf(x) - law0.logpdf(x))

    return integrate.quad(term, law.ppf(1e-14), law.isf(1e-14))[0]


def summed(law, law0):
    return stats.entropy(law.pmf(np.arange(150)), law0.pmf(np.arange(150)))


def integrated_in_the_plane(law, law0):
    nodes = np.linspace(-14, 14, 281)
    points = np.stack(np.meshgrid(nodes, nodes), axis=-1)
    return np.sum(law.pdf(points) * (law.logpdf(points) - law0.logpdf(points))) * 0.1**2


normal2 = stats.multivariate_normal


@pytest.mark.parametrize(
    ("model", "theta", "theta0", "expected"),
    [
        (Mean(2), 1, -2, integrated(stats.norm(1, 2), stats.norm(-2, 2))),
        (Variance(0), 4, 9, integrated(stats.norm(0, 2), stats.norm(0, 3))),
        (MeanVar(), (1, 4), (0, 9), integrated(stats.norm(1, 2), stats.norm(0, 3))),
        (Exponential(), 2, 5, integrated(stats.expon(0, 1 / 2), stats.expon(0, 1 / 5))),
        (Poisson(), 3, 7, summed(stats.poisson(3), stats.poisson(7))),
        (Poisson(), 0, 7, summed(stats.poisson(0), stats.poisson(7))),
        (Poisson(), 3, 0, np.inf),
        (Bernoulli(), 0.2, 0.7, summed(stats.bernoulli(0.2), stats.bernoulli(0.7))),
        (Bernoulli(), 0.2, 1, np.inf),
        (NegativeBinomial(size=2), 3, 6, summed(stats.nbinom(2, 2 / 5), stats.nbinom(2, 2 / 8))),
        (Categorical(), [0.5, 0.5, 0], [0.2, 0.3, 0.5], stats.entropy([1, 1, 0], [2, 3, 5])),
        (
            Trend(2, [0, 1, 3]),
            (1, 2),
            (0, 1),
            np.mean([integrated(stats.norm(1 + 2 * t, 2), stats.norm(t, 2)) for t in (0, 1, 3)]),
        ),
        (
            MultiNormal(),
            ([1, 0], COVARIANCE),
            ([0, 1], np.diag([1, 3])),
            integrated_in_the_plane(normal2([1, 0], COVARIANCE), normal2([0, 1], [1, 3])),
        ),
        (
            MultiMean(COVARIANCE),
            [1, 0],
            [0, 1],
            integrated_in_the_plane(normal2([1, 0], COVARIANCE), normal2([0, 1], COVARIANCE)),
        ),
    ],
)
def test_divergence_matches_integration(model, theta, theta0, expected):
    assert model.divergence(theta, theta0) == pytest.approx(expected, rel=1e-8)
    assert model.divergence(theta, theta) == pytest.approx(0, abs=1e-12)


def test_ar_divergence_matches_integration_over_the_previous_value():
    def given_previous(x):
        return integrated(stats.norm(1 + 0.5 * x, 2**0.5), stats.norm(-1 - 0.3 * x, 3**0.5))

    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    previous = 1 / (1 - 0.5) + nodes * np.sqrt(2 / (1 - 0.5**2))
    expected = np.average([given_previous(x) for x in previous], weights=weights)
    assert AR(1).divergence(([0.5], 2, 1), ([-0.3], 3, -1)) == pytest.approx(expected)


@pytest.mark.parametrize("name", CASES)
def test_samples_have_the_stated_moments(name):
    model, theta, _ = CASES[name]
    rng, residuals = np.random.default_rng(1), []
    for _ in range(200):
        x = model.sample(theta, N, rng=rng)
        mean, spread = model.moments(x, model.parameter(theta))
        observed = np.eye(3)[x.astype(int)] if model.categorical else x[model.history :]
        residuals.append((observed - mean) / spread)
    for terms, expected in (np.concatenate(residuals), 0), (np.concatenate(residuals) ** 2, 1):
        assert (abs(terms.mean(axis=0) - expected) < 4 * stats.sem(terms)).all()


@pytest.mark.parametrize(
    "name", ["mean", "variance", "exponential", "poisson", "bernoulli", "negbin"]
)
@given(mean=st.floats(0.05, 0.95))
def test_family_formulas_are_a_conjugate_pair(name, mean):
    model = CASES[name][0]
    formulas = model.formulas
    best = optimize.minimize_scalar(
        lambda eta: formulas.log_partition(eta) - eta * mean,
        bounds=(-30, min(30, model.natural_bound)),
        options={"xatol": 1e-9},
    )
    assert formulas.conjugate(mean) == pytest.approx(-best.fun, abs=1e-9)
    assert formulas.natural(mean) == pytest.approx(best.x, abs=1e-4)
    assert formulas.mean(formulas.natural(mean)) == pytest.approx(mean)


def test_short_trend_segments_stay_precise_in_a_long_series():
    x = np.random.default_rng(0).normal(size=2 * 10**6)
    a = len(x) - 6
    whole, left, right = Trend(1).table(x).costs([a, a, a + 3], [a + 6, a + 3, a + 6])
    misfit = [np.polyfit(range(len(y)), y, 1, full=True)[1][0] for y in (x[a:], x[a:-3], x[-3:])]
    assert whole - left - right == pytest.approx(misfit[0] - misfit[1] - misfit[2], abs=1e-3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Mean(0), "sigma must be above 0"),
        (lambda: Mean(robust="yes"), "True or False"),
        (lambda: Mean().divergence(0, 1), "known sigma"),
        (lambda: Poisson([1, np.inf]), "Position 1 of exposure"),
        (lambda: Bernoulli(2.5), "whole number"),
        (lambda: Bernoulli().sample(1.5, 3), "at most 1"),
        (lambda: AR(-1), "at least 0"),
        (lambda: AR(1000), "limit is"),
        (lambda: Trend(times=[2, 1]), "must increase"),
        (lambda: Categorical("aa"), "distinct"),
        (lambda: MultiMean([[1, 2], [2, 1]]), "positive definite"),
    ],
)
def test_bad_settings_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
