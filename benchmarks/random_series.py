"""A random family of ordinary series. Usage: python random_series.py [SERIES_COUNT] [FIRST_SEED]

Each series combines one trend, season, noise, family and sampling, drawn independently. It is
scored twice with `cpdiv.detect(series)`: as drawn, where any change is a false positive, and with
one step, where exactly one change near the step is a detection. The step is STEP_Z_SCORE standard
errors of the best moving-window contrast, so it is about equally visible in every series.

With arguments it prints the scores. Without, it measures REPORT_SEEDS and writes the results file.
The default was designed on the seeds below 2,000.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from harness import Report, scale_count
from scipy.signal import lfilter

STEP_Z_SCORE = 8
REPORT_SEEDS = range(100_000, 100_000 + scale_count(2000))
CALENDARS = [("D", 7), ("MS", 12), ("h", 24)]  # a frequency, and its period in rows
FACTORS = {
    "trend": ["none", "none", "line", "random walk", "smooth random", "logistic", "saturating"],
    "season": ["none", "none", "fixed", "evolving"],
    "noise": ["white", "white", "ar", "ar + white", "garch", "student t", "spikes"],
    "family": ["additive", "additive", "multiplicative", "rounded", "counts"],
    "sampling": ["regular", "regular", "missing", "uneven"],
}


def draw_ar(rng, phi, size):
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.normal(size=size + 200))[200:]


def draw_noise(rng, kind, size):
    """Noise with a scale near 1."""
    match kind:
        case "ar":
            return draw_ar(rng, rng.uniform(0.2, 0.9), size)
        case "ar + white":
            return 0.7 * (draw_ar(rng, rng.uniform(0.7, 0.95), size) + rng.normal(size=size))
        case "garch":
            values, variance = rng.normal(size=size), 1.0
            for index in range(size):
                values[index] *= np.sqrt(variance)
                variance = 0.05 + 0.1 * values[index] ** 2 + 0.85 * variance
            return values
        case "student t":
            return rng.standard_t(rng.uniform(3, 6), size)
        case "spikes":
            return rng.normal(size=size) + (rng.random(size) < 0.02) * rng.uniform(6, 20, size)
    return rng.normal(size=size)


def draw_trend(rng, kind, size):
    """A trend with no abrupt change, whose range is 4 to 20 times the noise."""
    time = np.linspace(0, 1, size)
    curve = {
        "none": 0 * time,
        "line": time,
        "random walk": rng.normal(size=size).cumsum(),
        "smooth random": rng.normal(size=size).cumsum().cumsum(),
        "logistic": 1 / (1 + np.exp((rng.uniform(0.3, 0.7) - time) / rng.uniform(0.06, 0.15))),
        "saturating": 1 - np.exp(-time * rng.uniform(2, 5)),
    }[kind]
    return (curve - curve.mean()) / (np.ptp(curve) or 1) * rng.uniform(4, 20) * rng.choice([-1, 1])


def draw_season(rng, kind, period, size):
    if kind == "none":
        return np.zeros(size)
    shapes = lfilter([1], [1, -0.6], rng.normal(size=(2, period)))
    start, end = (np.resize((shape - shape.mean()) / shape.std(), size) for shape in shapes)
    weight = np.linspace(0, 0.5, size) if kind == "evolving" else 0
    return rng.uniform(1, 5) * ((1 - weight) * start + weight * end)


def estimate_step_error(values):
    """The smallest standard error of a difference of adjacent window means, and its width."""
    sums = np.r_[0, values.cumsum()]
    errors = {
        width: np.std(sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]) / width
        for width in (3, 6, 12, 24, 48)
        if width <= len(values) // 8
    }
    width = min(errors, key=errors.get)
    return errors[width], width


def draw_shape(rng):
    """Return a series' size, and its entry of CALENDARS."""
    size = int(np.exp(rng.uniform(np.log(80), np.log(2000))))
    return size, CALENDARS[rng.integers(3 if size > 200 else 2)]


def draw_case(seed, shape=None):
    """Return (factors, steady series, changed series, step position, position tolerance).

    `shape` replaces the result of `draw_shape`.
    """
    rng = np.random.default_rng([2027, seed])
    factors = {name: str(rng.choice(levels)) for name, levels in FACTORS.items()}
    size, (frequency, period) = shape or draw_shape(rng)
    base = draw_trend(rng, factors["trend"], size) + draw_noise(rng, factors["noise"], size)
    season = draw_season(rng, factors["season"], period, size)
    keep_share = {"regular": 1, "missing": 0.9, "uneven": 0.7}[factors["sampling"]]
    is_kept = rng.random(size) < keep_share
    mean_count = rng.uniform(100, 1000)
    counting_error = 1 / (0.05 * np.sqrt(mean_count)) if factors["family"] == "counts" else 0
    error, width = estimate_step_error((base + counting_error * rng.normal(size=size))[is_kept])
    position = int(size * rng.uniform(0.2, 0.8))
    step = STEP_Z_SCORE * error * rng.choice([-1, 1]) * (np.arange(size) >= position)

    def observe(values):
        values = {
            "additive": lambda: 50 + values,
            "multiplicative": lambda: 200 * np.exp(0.1 * values),
            "rounded": lambda: np.round(50 + values),
            "counts": lambda: rng.poisson(mean_count * np.exp(0.05 * values)).astype(float),
        }[factors["family"]]()
        series = pd.Series(values, pd.date_range("1990-01-01", periods=size, freq=frequency))
        return series[is_kept] if factors["sampling"] == "uneven" else series.where(is_kept)

    if factors["sampling"] == "uneven":
        position = int(is_kept[:position].sum())
    factors["size"] = "80-200" if size < 200 else "200-600" if size < 600 else "600-2000"
    return factors, observe(base + season), observe(base + season + step), position, 2 + width // 2


def score_cases(find_changes, seeds, draw=draw_case):
    """One row for each seed: its factors, and whether it gave a false positive and a detection."""
    rows = []
    for seed in seeds:
        factors, steady, changed, position, tolerance = draw(seed)
        changes = find_changes(changed)
        is_found = len(changes) == 1 and abs(changes[0] - position) <= tolerance
        rows.append(factors | {"false": len(find_changes(steady)) > 0, "found": is_found})
    return pd.DataFrame(rows)


def print_scores(scores):
    for factor in scores.columns[:-2]:
        print(scores.groupby(factor)[["false", "found"]].mean().round(2), end="\n\n")
    print(f"all: false {scores['false'].mean():.3f}, found {scores['found'].mean():.3f}")


def write_report(detect):
    """Save the rates on REPORT_SEEDS, by factor level too, and the position intervals' coverage."""
    rows = []
    for seed in REPORT_SEEDS:
        factors, steady, changed, position, tolerance = draw_case(seed)
        result = detect(changed)
        is_single = len(result.changes) == 1
        low, high = result.intervals[0] if is_single else (0, 0)
        outcomes = {
            "false": bool(detect(steady).changes),
            "found": is_single and abs(result.changes[0] - position) <= tolerance,
            "covered": float(low <= position <= high) if is_single else np.nan,
        }
        rows.append(factors | outcomes)
    scores, report = pd.DataFrame(rows), Report("random_series")

    def add_rates(name, group, max_false, min_found, min_covered=None):
        targets = {"false": (max_false, None), "found": (None, min_found)}
        for unit, (at_most, at_least) in (targets | {"covered": (None, min_covered)}).items():
            rate, count = group[unit].mean(), int(group[unit].count())
            report.figure(name, rate, unit, at_most=at_most, at_least=at_least, series_count=count)

    add_rates("all", scores, 0.06, 0.9, 0.93)
    for factor in [*FACTORS, "size"]:
        for level, group in scores.groupby(factor):
            add_rates(f"{factor}: {level}", group, 0.12, 0.8)
    report.save()


if __name__ == "__main__":
    import cpdiv

    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        series_count, first_seed = [*map(int, sys.argv[1:]), 0][:2]
        seeds = range(first_seed, first_seed + series_count)
        print_scores(score_cases(lambda series: cpdiv.detect(series).changes, seeds))
    else:
        write_report(cpdiv.detect)
