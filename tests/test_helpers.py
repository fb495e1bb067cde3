"""The assertions that the sampling tests rest on refuse a chain that is stuck."""

import numpy as np
import pytest
from helpers import assert_same_posterior
from scipy import signal


def autoregressive_chains(persistence, seed):
    """Four chains whose stationary distribution is standard normal, started from it."""
    shocks = np.random.default_rng(seed).normal(size=(4, 1000))
    shocks[:, 1:] *= np.sqrt(1 - persistence**2)
    return signal.lfilter([1], [1, -persistence], shocks)


def test_chains_that_mix_pass():
    assert_same_posterior(autoregressive_chains(0, seed=0), autoregressive_chains(0.5, seed=1))


@pytest.mark.parametrize("persistence", [0.999, 1])
def test_chains_that_hardly_move_fail_although_their_mean_is_within_its_error(persistence):
    with pytest.raises(AssertionError, match="move too little"):
        assert_same_posterior(autoregressive_chains(0, seed=0), autoregressive_chains(persistence, seed=1))


def test_chains_at_one_point_fail():
    with pytest.raises(AssertionError, match="never move"):
        assert_same_posterior(np.ones((4, 100)), np.ones((4, 100)))
