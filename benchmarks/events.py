"""False and found changes of `detect_events` on a random family of cycles and clusters.

A record has 300 to 5,000 clusters over 2 to 10 weeks. With a change, their rate is multiplied or
divided by 2 to 3 between 30% and 70% of the record; it is found if a change is reported within a
tenth of the record. The method was designed on seeds below 100; the seeds here are others.
"""

import warnings

import numpy as np
import pandas as pd
from harness import Report

import cpdiv

SEEDS = range(1000, 1040)
START = pd.Timestamp("2025-01-06")

# The relative rate, at most 1, as a function of the hours since Monday and a number in [0, 1).
CYCLES = {
    "no cycle": lambda hours, u: np.ones(len(hours)),
    "daily wave": lambda hours, u: np.exp((0.3 + u) * (np.sin(2 * np.pi * (hours / 24 + u)) - 1)),
    "office hours": lambda hours, u: np.where((hours - 7 - 3 * u) % 24 < 8, 1, 0.2 * u),
    "working week": lambda hours, u: (
        np.where((hours - 8) % 24 < 10, 1, 0.1) * np.where(hours % 168 < 120, 1, 0.5 * u)
    ),
}


def add_delays(hours, sizes, mean_delay, rng):
    return np.repeat(hours, sizes) + rng.exponential(mean_delay, sizes.sum())


def add_offspring(hours, gap, rng):
    """Return a Hawkes process with the branching ratio 0.3 to 0.7."""
    generations, ratio = [hours], rng.uniform(0.3, 0.7)
    while len(parents := generations[-1]):
        generations.append(add_delays(parents, rng.poisson(ratio, len(parents)), gap / 4, rng))
    return np.concatenate(generations)


# The events, as a function of the clusters' times, their mean gap and the generator.
CLUSTERS = {
    "single events": lambda hours, gap, rng: hours,
    "retries": lambda hours, gap, rng: add_delays(
        hours, rng.geometric(rng.uniform(0.3, 0.8), len(hours)), gap * 10 ** rng.uniform(-3, 0), rng
    ),
    "tied batches": lambda hours, gap, rng: np.repeat(
        hours, 1 + rng.poisson(rng.uniform(1, 20), len(hours))
    ),
    "rare bursts": lambda hours, gap, rng: add_delays(
        hours, np.where(rng.random(len(hours)) < 0.03, rng.integers(8, 20), 1), gap / 20, rng
    ),
    "self-exciting": add_offspring,
}


def simulate_events(cycle, clusters, seed, *, has_change):
    """Return the events' dates, and the date of the change with its tolerance."""
    rng = np.random.default_rng(seed)
    span, count = 24 * rng.uniform(14, 70), int(300 * (5000 / 300) ** rng.random())
    change, factor = span * rng.uniform(0.3, 0.7), rng.uniform(2, 3) ** rng.choice([-1, 1])
    hours = rng.uniform(0, span, 40 * count)
    rates = CYCLES[cycle](hours, rng.random()) * np.where(has_change & (hours > change), factor, 1)
    hours = hours[rng.random(len(hours)) < rates * count / rates.sum()]
    hours = CLUSTERS[clusters](hours, span / count, rng)
    dates = START + pd.to_timedelta(hours[hours < span], "h")
    return dates, START + pd.Timedelta(hours=change), pd.Timedelta(hours=span / 10)


def score_seed(cycle, clusters, seed):
    """Return whether a false change is reported, and the true one found, alone, and covered."""
    false = cpdiv.detect_events(simulate_events(cycle, clusters, seed, has_change=False)[0]).changes
    dates, change, tolerance = simulate_events(cycle, clusters, seed, has_change=True)
    result = cpdiv.detect_events(dates)
    is_near = [abs(time - change) < tolerance for time in result.times]
    position = (dates < change).sum()
    is_covered = any(first <= position <= last for first, last in result.intervals)
    return bool(false), any(is_near), is_near == [True], is_covered


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpdiv.CpdivWarning)
    report = Report("events")
    scores = 100 * np.array(
        [[[score_seed(c, k, s) for s in SEEDS] for k in CLUSTERS] for c in CYCLES]
    )
    groups = [("all", scores), *zip(CYCLES, scores, strict=True)]
    for name, group in [*groups, *zip(CLUSTERS, scores.swapaxes(0, 1), strict=True)]:
        false, found, alone, covered = group.reshape(-1, 4).mean(axis=0)
        note = f"{group.size // 4} records. A step is found in {found:.0f}%, with no other change "
        note += f"in {alone:.0f}%, and lies in an interval in {covered:.0f}%."
        report.figure(f"Records of events with a false change: {name}", false, "%", note=note)
    report.save()
