"""What `SVAR.estimate` checks, and how it names what the estimator finds."""

import jax
import numpy as np
import pandas as pd

from macrozoo.errors import InputError, listing, warn
from macrozoo.inference import memory
from macrozoo.inference.bootstrap import Resampling
from macrozoo.inference.var import split_coefficients
from macrozoo.language import say
from macrozoo.models.svar import classical
from macrozoo.models.svar.classical import Fit, Regression

SINGULAR = 1e-10
"""The standardised regressors and series are collinear if their singular values have a ratio below this."""

DATES_FOR_EACH_REGRESSOR = 3
FEWEST_REPLICATIONS = 2
MOST_FAILED = 0.01


def checked_fit(lags: int, y: np.ndarray, x: np.ndarray, regression: Regression, names: pd.Index) -> Fit:
    """Estimate the model on the user's data, or say why that cannot be done."""
    periods = len(y) - len(regression.volatile)
    regressors = int(regression.regressors.max())
    if periods < regressors + len(names) + 1:
        raise InputError(
            f"Least squares needs more dates than the {regressors} regressors and {len(names)} series together, and "
            f"there are {periods}. Use fewer lags or series, or fit(), whose prior makes up for few dates."
        )
    if regressors == x.shape[1]:
        _refuse_collinear(y, x, lags, names)

    fit = jax.device_get(classical.estimate(lags, y, regression))
    if not np.isfinite(fit.loglik):
        raise InputError("The estimate is singular, since some series or lags are collinear. Leave one out.")
    if not fit.converged:
        warn(say("The maximum of the likelihood was not reached: a0 may be weakly identified. Compare with fit()."))
    if periods < DATES_FOR_EACH_REGRESSOR * regressors:
        warn(
            say(
                "An equation fits {regressors} coefficients to {periods} dates, so least squares is noisy and its "
                "bootstrap's bands are rough. Use fewer lags, or fit().",
                regressors=regressors,
                periods=periods,
            )
        )
    return fit


def _refuse_collinear(y: np.ndarray, x: np.ndarray, lags: int, names: pd.Index) -> None:
    columns = np.hstack([y, x])
    _, sizes, directions = np.linalg.svd(columns / np.linalg.norm(columns, axis=0), full_matrices=False)
    if sizes[-1] > SINGULAR * sizes[0]:
        return
    involved = np.abs(directions[-1, : (1 + lags) * len(names)]).reshape(-1, len(names)).max(axis=0) > 1e-6
    culprits = listing(names[involved]) if involved.any() else "The exogenous series"
    raise InputError(
        f"{culprits} and the other regressors are in an exact linear relation, so least squares has no single answer. "
        "Leave one out."
    )


def replications(lags: int, fit: Fit, regression: Regression, resampling: Resampling, correct_bias: bool) -> Fit:
    """Run the bootstrap, and warn if it often fails to converge."""
    count = len(resampling.rows)
    memory.require(3 * count * (fit.coef.nbytes + fit.errors.nbytes), "Take fewer replications.")
    found = classical.replicate(lags, fit, regression, resampling)
    if not np.isfinite(found.loglik).all():
        raise InputError(
            "Some of the bootstrap's samples are singular, as happens if the VAR is strongly explosive or has very few "
            "dates. Use fit(), or estimate(replications=0)."
        )
    failed = 1 - float(found.converged.mean())
    if failed > MOST_FAILED:
        warn(
            say(
                "The maximum of the likelihood was not reached in {failed:.0%} of the bootstrap's samples.",
                failed=failed,
            )
        )
    if not correct_bias:
        return found
    return found._replace(coef=classical.without_bias(lags, np.asarray(fit.coef), np.asarray(found.coef)))


def parameters(lags: int, fit: Fit, volatile: np.ndarray) -> dict[str, np.ndarray]:
    """The arrays of an estimate, or of its replications, under the names that a posterior gives them."""
    coef = np.asarray(fit.coef)
    if coef.ndim == 2:
        parts = split_coefficients(coef, lags)  # type: ignore[arg-type]
    else:
        parts = jax.vmap(lambda one: split_coefficients(one, lags))(coef)
    named = {"a0": fit.a0, **parts}
    if volatile.size:
        named["volatility"] = fit.scale[..., volatile]
    return {name: np.array(values) for name, values in named.items()}
