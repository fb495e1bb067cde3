"""Assertions in Monte Carlo standard errors, and other shared pieces."""

import contextlib
import json
import sys
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import macrozoo as mz
from macrozoo import cli, results

DATA = Path(__file__).parent / "data"
FALSE_ALARM = 1e-3  # the chance that one assertion fails on correct code, whatever its number of entries
LARGEST_ERROR = 0.1  # of a mean, in posterior standard deviations: the error of 100 independent draws
DSGE_WARMUP = 50  # as in the example of MSDSGE.fit
SHORT_CHAINS = pytest.mark.filterwarnings("ignore:The chains have not mixed")


def reference(name):
    return json.loads((DATA / f"{name}.json").read_text())


def assert_within_errors(difference, error):
    difference, error = np.broadcast_arrays(difference, error)
    limit = stats.norm.isf(FALSE_ALARM / 2 / difference.size)
    z = np.abs(difference) / (error + 1e-11)
    assert z.max() < limit, f"entry {np.unravel_index(z.argmax(), z.shape)} is {z.max():.1f} standard errors off"


def assert_mean(independent, expected=0.0):
    values = np.asarray(independent, float)
    assert_within_errors(values.mean(0) - expected, values.std(0) / np.sqrt(len(values)))


def mean_and_error(chains):
    """The mean of draws (chain, draw, ...), and its Monte Carlo error, allowing for autocorrelation.

    A chain that hardly moves has an error so large that any mean lies within it, so the error is bounded too.
    """
    values = np.asarray(chains, float)
    flat = xr.DataArray(values.reshape(*values.shape[:2], -1), dims=("chain", "draw", "entry"))
    error = results.convergence(flat)["mcse"].reindex(range(flat.shape[2]), fill_value=0.0).to_numpy()
    spread = flat.values.std((0, 1))
    moving = spread > 1e-12 * np.abs(flat.values).max((0, 1))  # The others are restricted, up to rounding.
    assert moving.any(), "the chains never move"
    worst = (error[moving] / spread[moving]).max()
    assert worst < LARGEST_ERROR, f"the chains move too little: a Monte Carlo error is {worst:.2f} standard deviations"
    return values.mean((0, 1)), error.reshape(values.shape[2:])


def assert_same_posterior(first, second):
    """Equal means and variances."""
    first, second = np.asarray(first, float), np.asarray(second, float)
    centre, scale = first.mean((0, 1)), first.std((0, 1)) + 1e-3 * first.std() + 1e-12
    for power in (1, 2):
        (a, a_error), (b, b_error) = (mean_and_error(((x - centre) / scale) ** power) for x in (first, second))
        assert_within_errors(a - b, np.hypot(a_error, b_error))


def assert_rate(events, expected):
    events = np.asarray(events)
    assert stats.binomtest(int(events.sum()), events.size, expected).pvalue > FALSE_ALARM, events.mean()


def flat(array):
    return array.values.reshape(-1, *array.shape[2:])


def dated(values, columns=None, freq="MS"):
    table = pd.DataFrame(values, pd.date_range("2000-01-01", periods=len(values), freq=freq), columns)
    return table.add_prefix("s") if columns is None else table


def small_dsge():
    """The model of MSDSGE's examples, for a test that any fit will serve. Fit it with two chains and DSGE_WARMUP.

    Its sampler takes half a minute to compile for each number of periods, of chains and of warm-up steps.
    """
    return mz.MSDSGE(mz.simulated_passthrough(60))


@contextlib.contextmanager
def compilations():
    """Collect the names of the programs that JAX asks for, whether they are then compiled or read from the disk."""
    seen = []

    def listen(event, duration, **details):
        if event.endswith("backend_compile_duration"):
            seen.append(details.get("fun_name"))

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield seen
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def assert_arviz_works(result, variable, folder):
    """summary, loo and plot_trace agree before and after saving, and plain ArviZ opens the file."""
    import arviz as az

    path = mz.save(result, folder / "fit.nc")
    loaded = mz.load(path)
    assert type(loaded) is type(result) and results.attributes(loaded) == results.attributes(result)
    for name, group in results.groups_of(result).items():
        xr.testing.assert_identical(results.group(loaded, name), group)
    found = []
    for each in (result, loaded, az.from_netcdf(str(path))):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # ArviZ's own: Pareto shapes, and 0/0 for restricted zeros
            summary, loo = az.summary(each), az.loo(each)
            assert az.plot_trace(each, var_names=[variable]) is not None
        found.append((len(summary), float(loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo)))
    assert found[0][0] > 0 and np.isfinite(found[0][1])
    np.testing.assert_allclose(found[1:], [found[0]] * 2)


def command(*args):
    """Run the command line in this process and return its exit status."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stopped:
        patch.setattr(sys, "argv", ["macrozoo", *map(str, args)])
        patch.setattr(cli, "_prepare", lambda: None)
        patch.setattr(warnings, "formatwarning", warnings.formatwarning)
        cli.main()
    return stopped.value.code


def joins(first, second):
    """With xarray, which repeats the data for each chain and the chains' labels, and with ArviZ where it can."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    others = results.groups_of(second)
    groups = {
        name: xr.concat(
            [data, others[name]], "chain", data_vars="all", coords="minimal", compat="override", join="outer"
        )
        for name, data in results.groups_of(first).items()
    }
    yield results.build(groups, results.attributes(first))
    if hasattr(arviz, "concat"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # xarray's, on the defaults that ArviZ leaves
            joined = arviz.concat(first, second, dim="chain")
        yield joined
