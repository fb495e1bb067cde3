"""Whether Markov chains have mixed: rank-normalised R-hat and bulk effective sample size (Vehtari et al. 2021).

ArviZ computes the same figures one entry at a time, which would take as long as a fit. Here they are vectorised.
"""

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpyro.diagnostics import effective_sample_size, gelman_rubin
from scipy import special, stats

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError
from macrozoo.language import say
from macrozoo.results.container import SAMPLE_DIMS, Result
from macrozoo.results.views.base import View

LARGEST_R_HAT = 1.05
SETTLED_R_HAT = 1.01
LEAST_ESS = 100
AMPLE_ESS = 400
LEAST_DRAWS = 8  # a chain, to have two halves with an autocorrelation
BLOCK = 2**18  # numbers handled at once


def _normal_scores(halves: np.ndarray) -> np.ndarray:
    """Replace each entry's draws, (chain, draw, entry), by the normal quantiles of their ranks."""
    count = halves.shape[0] * halves.shape[1]
    ranks = stats.rankdata(np.ascontiguousarray(halves.reshape(count, -1).T), axis=1)
    # Tied draws have whole or half ranks, so a table of those saves a quantile for every draw.
    scores = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    return scores[(2 * ranks).astype(int) - 2].T.reshape(halves.shape)


def _r_hat_and_ess(values: np.ndarray) -> np.ndarray:
    """The two figures, as (entry, 2), of finite draws (chain, draw, entry)."""
    half = values.shape[1] // 2
    halves = np.concatenate([values[:, :half], values[:, -half:]])
    count = len(halves) * half
    bulk = _normal_scores(halves)
    tails = _normal_scores(np.abs(halves - np.median(halves, axis=(0, 1))))
    with np.errstate(invalid="ignore", divide="ignore"):
        r_hat = np.fmax(gelman_rubin(bulk), gelman_rubin(tails))
        autocorrelation_time = count / effective_sample_size(bulk)
    # Chains that never move, each at its own value, have no autocorrelation to estimate.
    autocorrelation_time = np.nan_to_num(autocorrelation_time, nan=half)
    return np.column_stack([r_hat, count / np.maximum(autocorrelation_time, 1 / np.log10(count))])


def by_entry(name: str, draws: xr.DataArray) -> pd.DataFrame:
    """``r_hat`` and ``ess`` of each entry that varies. They are NaN where draws are too few or not finite."""
    draws = draws.transpose(*SAMPLE_DIMS, ...)
    values = draws.values.reshape(*draws.shape[:2], -1)
    if values[..., 0].size > 1:
        entries = np.flatnonzero((values != values[:1, :1]).any(axis=(0, 1)))
    else:
        entries = np.arange(values.shape[2])

    figures = np.full((len(entries), 2), np.nan)
    width = max(1, BLOCK // values[..., 0].size)
    for first in range(0, len(entries) if draws.sizes["draw"] >= LEAST_DRAWS else 0, width):
        block = values[..., entries[first : first + width]].astype(float)
        finite = np.flatnonzero(np.isfinite(block).all(axis=(0, 1)))
        if finite.size:
            figures[first + finite] = _r_hat_and_ess(block[..., finite])

    axes = [[checks.show(label) for label in draws.get_index(dim)] for dim in draws.dims[2:]]
    labels = []
    for entry in entries:
        place = [axis[i] for axis, i in zip(axes, np.unravel_index(entry, draws.shape[2:]), strict=True)]
        labels.append(f"{name}[{', '.join(place)}]" if place else name)
    return pd.DataFrame(figures, pd.Index(labels, name="parameter"), ["r_hat", "ess"])


def diagnostics(result: Result, names: Iterable[str] | str | None = None) -> pd.DataFrame:
    """R-hat and effective sample size of a posterior's parameters, worst first.

    Args:
        result: The result of ``fit`` or ``var_result``.
        names: The posterior's variables to check. The default is the main parameters, which ``fit`` checked, or all
            variables if the result does not name those.

    Returns:
        A row for each entry, such as ``a0[rate, money]``, with the rank-normalised split ``r_hat`` and the bulk
        ``ess``. Entries that never move, such as restricted zeros, are left out.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> print(mz.diagnostics(result)["r_hat"].max() < 1.05)
        True
    """
    view = View.of(result)
    if view.is_estimate or "draw" not in view.sample_dims:
        raise InputError("Diagnostics need a posterior with its draws. Use fit(), not estimate().")
    if names is None:
        main = json.loads(view.attribute("main_parameters", "[]"))
        names = [name for name in main if name in view.parameters] or map(str, view.parameters.data_vars)
    chosen = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [str(names)]
    if not chosen:
        raise InputError("names is empty. Name the variables to check, or leave it out.")
    table = pd.concat([by_entry(name, view.as_chains(view.parameter(name))) for name in chosen])
    return table.sort_values("ess", kind="stable", na_position="first")


class Verdict(NamedTuple):
    """Whether a posterior's draws can be relied on, and a sentence or two that say why."""

    mixed: bool
    text: str


def verdict(result: Result) -> Verdict:
    """Judge the main parameters.

    Chains have not mixed if an R-hat is above 1.05, or an effective sample size is below 100. A slow chain overstates
    its own effective size, so one that keeps under a twentieth of its draws must reach 400. Chains that have mixed
    are still called rough if an R-hat is above 1.01, or an effective sample size is below 400.
    """
    view = View.of(result)
    total = view.count
    length = view.parameters.sizes["draw"]
    rough = say("The ends of intervals are rough, so take more draws before you publish them.")
    if view.attribute("independent_draws"):
        text = say("The {total:,} draws are independent, so there is no chain to converge.", total=total)
        return Verdict(True, text if total >= AMPLE_ESS else f"{text} {rough}")

    table = diagnostics(result)
    if length < LEAST_DRAWS:
        return Verdict(
            False, say("The chains have not mixed: {length} draws a chain are too few even to check.", length=length)
        )
    if table.empty:
        return Verdict(False, say("The chains have not mixed: no parameter ever moves."))
    if table["ess"].isna().any():
        return Verdict(
            False, say("The chains have not mixed: {name} has draws that are not finite.", name=table.index[0])
        )

    r_hat = table["r_hat"].max()
    ess = table["ess"].min()
    if r_hat > LARGEST_R_HAT or ess < np.clip(total / 20, LEAST_ESS, AMPLE_ESS):
        return Verdict(
            False,
            say(
                "The chains have not mixed: R-hat reaches {r_hat:.2f} for {least_settled}, and {slowest} has "
                "{ess:,.0f} effective draws of {total:,}.",
                r_hat=r_hat,
                least_settled=table["r_hat"].idxmax(),
                slowest=table["ess"].idxmin(),
                ess=ess,
                total=total,
            ),
        )
    text = say(
        "The chains have mixed: R-hat is at most {r_hat:.3f}, and every main parameter has at least {ess:,.0f} "
        "effective draws of {total:,}.",
        r_hat=r_hat,
        ess=ess,
        total=total,
    )
    ample = ess >= AMPLE_ESS and r_hat <= SETTLED_R_HAT
    return Verdict(True, text if ample else f"{text} {rough}")
