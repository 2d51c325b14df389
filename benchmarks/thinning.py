"""What the near-linear search loses against the exact one, where changes are hard to place."""

import math

import numpy as np
from harness import Report

import cpdiv
from cpdiv.models import AR, Categorical, MeanVar, MultiNormal, Trend

POINTS, CHANGES, SERIES = 20_000, 8, 100
MODELS = [MeanVar(), Trend(1), AR(2), MultiNormal(2), Categorical(range(4))]


def simulate(model: cpdiv.models.Model, rng: np.random.Generator) -> np.ndarray:
    """Changes at random places, from too weak to find to obvious."""
    places = np.sort(rng.choice(np.arange(1, POINTS), CHANGES, replace=False))
    sizes = np.diff(np.r_[0, places, POINTS])
    strength = math.exp(rng.uniform(math.log(0.05), math.log(0.5)))
    level, spread = np.repeat(rng.normal(0, strength, (2, len(sizes))), sizes, axis=1)
    if model.categorical:
        return rng.binomial(3, 1 / (1 + np.exp(-level)))
    scale = 1 if isinstance(model, Trend) else np.exp(spread / 2)
    return rng.normal(level, scale, (2, POINTS) if model.multivariate else POINTS).T


def penalised_cost(
    model: cpdiv.models.Model, x: np.ndarray, changes: list[int], penalty: float
) -> float:
    table = model.fitted(x).table(x)
    bounds = np.r_[model.history, changes, len(x)].astype(int) - model.history
    return table.costs(bounds[:-1], bounds[1:]).sum() + penalty * len(changes)


def main() -> None:
    report, rng = Report("thinning"), np.random.default_rng(0)
    note = f"{SERIES} series of {POINTS:,} points with {CHANGES} changes"
    for model in MODELS:
        penalty, losses, moved, recounted = (model.freedom + 1) * math.log(POINTS), [], [], []
        for _ in range(SERIES):
            x = simulate(model, rng).astype(float)
            exact, fast = (
                cpdiv.detect(x, model, penalty=penalty, method=method).changes
                for method in ("exact", "fast")
            )
            best, found = (penalised_cost(model, x, changes, penalty) for changes in (exact, fast))
            losses.append(found - best)
            moved.append(exact != fast)
            recounted.append(len(exact) != len(fast))
        name = type(model).__name__
        report.figure(f"{name}: mean loss of penalised cost", np.mean(losses), note=note)
        report.figure(f"{name}: largest loss", np.max(losses), note=note)
        report.figure(f"{name}: any change differs", 100 * np.mean(moved), "% of series", note=note)
        report.figure(
            f"{name}: their number differs", 100 * np.mean(recounted), "% of series", note=note
        )
    report.save()


if __name__ == "__main__":
    main()
