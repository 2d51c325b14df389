"""How often the regions all hold a true change, and how many changes they isolate.

The margins for autocorrelated noise were chosen on series like these, with other seeds.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from harness import Report, scale_count

import cpdiv
from cpdiv.models import AR, Trend

RUNS = scale_count(200)
STEPS, CHANGES = np.arange(400) // 40 % 2, np.arange(40, 400, 40)
ZIGZAG = np.cumulative_sum(STEPS - 0.5, include_initial=True)[:-1]


def noise(rng: np.random.Generator, coefficient: float = 0.0) -> Any:
    return AR(1).sample(([coefficient], 1 - coefficient**2), 400, rng=rng)


CASES: dict[str, tuple[Any, Callable[[np.random.Generator], Any]]] = {
    "1σ steps": ("mean", lambda rng: STEPS + noise(rng)),
    "1.6σ steps": ("mean", lambda rng: 1.6 * STEPS + noise(rng)),
    "1.6σ steps, the default model": ("auto", lambda rng: 1.6 * STEPS + noise(rng)),
    "3σ steps in AR(0.5)": ("correlated", lambda rng: 3 * STEPS + noise(rng, 0.5)),
    "3σ steps in AR(0.5), the default model": ("auto", lambda rng: 3 * STEPS + noise(rng, 0.5)),
    "3σ steps in AR(0.8)": ("correlated", lambda rng: 3 * STEPS + noise(rng, 0.8)),
    "bends of 0.4σ a step": ("trend", lambda rng: 0.4 * ZIGZAG + noise(rng)),
    "bends of 0.6σ a step in AR(0.5)": (
        Trend(correlated=True),
        lambda rng: 0.6 * ZIGZAG + noise(rng, 0.5),
    ),
    "bends of 0.6σ a step in AR(0.9)": (
        Trend(correlated=True),
        lambda rng: 0.6 * ZIGZAG + noise(rng, 0.9),
    ),
    "counts of 3 and 7": ("poisson", lambda rng: rng.poisson(3 + 4 * STEPS)),
    "autocorrelated counts of 10 and 25": (
        "negbin",
        lambda rng: rng.poisson((10 + 15 * STEPS) * np.exp(0.3 * noise(rng, 0.6))),
    ),
}


def measure(report: Report, name: str) -> None:
    (model, draw), rng, held = CASES[name], np.random.default_rng(1), []
    for _ in range(RUNS):
        result = cpdiv.detect(draw(rng), model)
        regions = [] if model != "auto" and result.model.degree is None else result.regions
        held.append([np.sum((first <= CHANGES) & (last >= CHANGES)) for first, last in regions])
    note = f"Nine changes, 40 apart; {RUNS} runs at level 95%."
    report.figure(
        f"All regions hold a change: {name}", 100 * np.mean([all(c) for c in held]), "%", note=note
    )
    report.figure(
        f"Changes isolated: {name}", np.mean([c.count(1) for c in held]), "of 9", note=note
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cpdiv.ModelWarning)
    report = Report("regions")
    for name in CASES:
        measure(report, name)
    report.save()
