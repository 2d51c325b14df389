"""The null distribution of the default's evidence, as `cpdiv.statespace.null_table` tabulates it.

Usage: python null_table.py [SERIES_COUNT]. The steady series of the random family are the
reference. Their seeds begin at FIRST_SEED, apart from those on which the default is scored.
"""

import sys
import warnings

import numpy as np
from random_series import draw_case

from cpdiv.core.series import as_series
from cpdiv.statespace.fitting import fit_model
from cpdiv.statespace.null_table import NULL_LOG_ODDS, NULL_PVALUES
from cpdiv.statespace.proposals import propose_spread_changes, propose_trend_changes

FIRST_SEED, SERIES_COUNT = 10_000, 6000
TESTS = {"level": propose_trend_changes, "spread": propose_spread_changes}


def simulate_log_odds(seed: int) -> list[float]:
    """Return the largest log odds of each test on the steady series of `seed`."""
    model = fit_model(as_series(draw_case(seed)[1]))
    return [
        max((each.statistic / 2 for each in propose(model)), default=-np.inf)
        for propose in TESTS.values()
    ]


def main() -> None:
    series_count = int(sys.argv[1]) if sys.argv[1:] else SERIES_COUNT
    seeds = range(FIRST_SEED, FIRST_SEED + series_count)
    log_odds = np.array([simulate_log_odds(seed) for seed in seeds])
    for test, column in zip(TESTS, log_odds.T, strict=True):
        quantiles = np.quantile(column, 1 - NULL_PVALUES[1:], method="higher")
        print(f"{test}: simulated {quantiles.round(2).tolist()}")
        print(f"{test}: tabulated {NULL_LOG_ODDS[test][1:]}")
        print(f"{test}: largest   {np.sort(column)[-12:].round(1).tolist()}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
