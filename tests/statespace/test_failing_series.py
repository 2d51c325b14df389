"""The checks of benchmarks/failing_series.py for one column and for frames."""

import failing_series
import numpy as np
import pytest

OTHER_CALLS = {"detect_events", "detect_anomalies", "find_anomalies", "Monitor"}
CHECKS = {
    name.removeprefix("check_"): check
    for name, check in vars(failing_series).items()
    if name.startswith("check_") and OTHER_CALLS.isdisjoint(check.__code__.co_names)
}


@pytest.mark.parametrize("name", CHECKS)
def test_check_passes_on_two_of_three_seeds(name):
    first, second = (bool(CHECKS[name](np.random.default_rng(seed))) for seed in (0, 1))
    assert (first and second) or ((first or second) and CHECKS[name](np.random.default_rng(2)))
