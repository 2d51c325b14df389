"""Properties of the classical methods on arbitrary short series."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cpdiv import Monitor, classical
from cpdiv.models import Mean

SERIES = st.lists(st.floats(-20, 20), min_size=4, max_size=30).map(np.array)
QUICK = settings(max_examples=30, deadline=None, derandomize=True)


@QUICK
@given(SERIES, st.floats(0.01, 100), st.floats(-1000, 1000))
def test_units_and_origin_alter_no_statistic(x, scale, origin):
    def compute_statistics(values, sigma, mean):
        posterior = classical.compute_run_length_posterior(
            values, hazard=0.1, sigma=sigma, prior_mean=mean, prior_sigma=3 * sigma
        )
        bridge = classical.compute_cusum_bridge(values, sigma=sigma)
        return np.r_[bridge, classical.compute_mosum(values, sigma=sigma, bandwidth=2), *posterior]

    converted = compute_statistics(scale * x + origin, scale, origin)
    np.testing.assert_allclose(converted, compute_statistics(x, 1, 0), atol=1e-6)


@QUICK
@given(SERIES)
def test_shiryaev_roberts_is_within_log_n_of_the_cusum(x):
    cusum = Monitor(Mean(1), before=0, after=1, threshold=1300).trace(x).statistic
    excess = np.maximum(classical.compute_shiryaev_roberts(2 * x - 1), 0) - cusum
    assert (excess > -1e-9).all()
    assert (excess < 2 * np.log(np.arange(1, len(x) + 1)) + 1e-9).all()


@QUICK
@given(SERIES, st.floats(0, 1))
def test_a_symmetric_chain_is_smoothed_alike_in_both_directions(x, hazard):
    log_densities, transition = np.c_[x, -x], [[1 - hazard, hazard], [hazard, 1 - hazard]]
    forward, moves, _ = classical.smooth_states(log_densities, transition)
    backward, reversed_moves, _ = classical.smooth_states(log_densities[::-1], transition)
    np.testing.assert_allclose(forward, backward[::-1], atol=1e-9)
    np.testing.assert_allclose(moves, reversed_moves.T, atol=1e-9)
    np.testing.assert_allclose(moves.sum(), len(x) - 1)
