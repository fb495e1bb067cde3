"""The fitted values of the regions' equations, and what follows from them: replicated data, and two checks."""

import numpy as np
import xarray as xr
from jaxtyping import Float

from macrozoo.errors import listing, warn
from macrozoo.inference import memory
from macrozoo.language import say
from macrozoo.results.views import PooledView

LARGEST_CORRELATION = 0.2
LARGEST_INFLATION = 3
LARGEST_SHARE_WITH_UNIT_ROOT = 0.1


def fitted_values(view: PooledView, parameters: dict[str, np.ndarray]) -> Float[np.ndarray, "*draw date region"]:
    """c_r + Σ a_rl y_r,t−l + Σ b_rl' z_t−l + g_r' x_t. It is NaN where a region lacks one of its lags."""
    national = view.national()
    y = view.series()
    z = national.series().loc[y.index, view.labels("national_variable")].to_numpy()
    lags = len(y) - len(view.dates)

    fitted = parameters["intercept"][..., None, :] + z[lags:] @ parameters["loading"][..., 0, :].mT
    for lag in range(1, lags + 1):
        past = slice(lags - lag, -lag)
        fitted += parameters["own_coef"][..., None, :, lag - 1] * y.to_numpy()[past]
        fitted += z[past] @ parameters["loading"][..., lag, :].mT
    exog = national.exog()
    if exog is not None and "exog_loading" in parameters:
        fitted += exog.loc[view.dates, view.labels("national_exog")].to_numpy() @ parameters["exog_loading"].mT
    return fitted


def _coefficient_names(view: PooledView) -> list[str]:
    return [name for name in ("intercept", "own_coef", "loading", "exog_loading") if view.has(name)]


def replicate(view: PooledView, rng: np.random.Generator) -> xr.DataArray:
    """The fitted values with new errors, for each draw."""
    size = 8 * view.count * len(view.dates) * len(view.regions)
    memory.require(3 * size, "Keep fewer draws or regions, with result.isel(draw=slice(500)).")
    fitted = fitted_values(view, {name: view.draws(name) for name in _coefficient_names(view)})
    sd = view.array("date_scale").values[:, None] * view.draws("sigma")[:, None, :]
    replicated = fitted + sd * rng.normal(size=fitted.shape)
    return view.wrap(replicated, {"date": view.dates, "region": view.regions}, "y")


def residual_correlation(view: PooledView) -> float:
    """The mean correlation between two regions' errors, at the posterior mean."""
    fitted = fitted_values(view, {name: view.draws(name).mean(axis=0) for name in _coefficient_names(view)})
    errors = (view.observed().to_numpy() - fitted) / view.array("date_scale").values[:, None]
    errors /= np.sqrt(np.nanmean(errors**2, axis=0))

    # On a date with n errors, the sum of the products of all n(n − 1) pairs is (Σe)² − Σe².
    products = np.nansum(errors, axis=1) ** 2 - np.nansum(errors**2, axis=1)
    counts = np.isfinite(errors).sum(axis=1)
    return float(products.sum() / max((counts * (counts - 1)).sum(), 1))


def warn_of_doubts(view: PooledView) -> None:
    """Warn of the two signs that the data do not suit the model."""
    correlation = residual_correlation(view)
    # The mean of N errors has this many times the variance that the model gives it.
    inflation = 1 + (len(view.regions) - 1) * correlation
    if correlation > LARGEST_CORRELATION or inflation > LARGEST_INFLATION:
        warn(
            say(
                "The regions' errors move together, with a mean correlation of {correlation:.3f}, and the pooled model "
                "takes them as independent. Their mean has {inflation:.1f} times the variance that it allows, so its "
                "bands are too narrow. Put the national counterpart of the regions' series, such as their average, in "
                "the national VAR. If it is there, add other series that move many regions at once.",
                correlation=correlation,
                inflation=inflation,
            )
        )

    has_unit_root = view.draws("own_coef").sum(axis=2) >= 1
    doubtful = np.array(view.regions)[has_unit_root.mean(axis=0) > LARGEST_SHARE_WITH_UNIT_ROOT]
    if len(doubtful):
        warn(
            say(
                "The own lags of {regions} sum to one or more in over {share:.0%} of the draws, so their responses do "
                "not die out. If the regions' series are levels, use their growth rates.",
                regions=listing(doubtful),
                share=LARGEST_SHARE_WITH_UNIT_ROOT,
            )
        )
