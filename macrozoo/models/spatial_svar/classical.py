"""The first step of the paper's estimator, which is the reduced form by SUR, and samples from the fitted model.

The equations have different regressors, so GLS on the whole system is more efficient than least squares on each.
"""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float

from macrozoo.errors import InputError
from macrozoo.inference import sur
from macrozoo.inference.var import design, propagate
from macrozoo.models.spatial_svar import fiml
from macrozoo.models.spatial_svar import structure as structures
from macrozoo.models.spatial_svar.structure import Structure

SINGULAR = 1e-12
"""The residual covariance of the standardised series is singular if it has an eigenvalue below this."""


@jax.jit
def fit_sur(series: Float[np.ndarray, "date variable"], structure: Structure, rounds: int = 1) -> sur.GLS:
    """Estimate the reduced form by up to `rounds` rounds of GLS. One round is the paper's two-step SUR."""
    y, x = design(series, structure.lags)
    return sur.gls(y, structures.regressors(structure, x), structure.free, rounds)


def checked_sur(data: pd.DataFrame, structure: Structure, rounds: int = 1) -> sur.GLS:
    """Run `fit_sur` on the user's data, and refuse an estimate whose residual covariance is singular."""
    found = fit_sur(data.to_numpy(), structure, rounds)
    periods = len(data) - structure.lags
    equations = data.shape[1]
    sd = data.std().to_numpy()
    standard_covariance = np.asarray(found.covariance) / np.outer(sd, sd)
    if (
        periods < equations + structure.most_regressors
        or not np.isfinite(standard_covariance).all()
        or np.linalg.eigvalsh(standard_covariance)[0] < SINGULAR
    ):
        raise InputError(
            f"The SUR estimate is singular: {periods} periods are too few for {equations} equations of up to "
            f"{structure.most_regressors} regressors, or the series are collinear. Use fewer lags or regions, "
            "iterate=False, or fit()."
        )
    return found


def residuals(series: Float[np.ndarray, "date variable"], structure: Structure) -> Float[Array, "time equation"]:
    """The residuals u_i = y_i − X_i β_i of two-step SUR."""
    y, x = design(series, structure.lags)
    coef = fit_sur(series, structure).coef
    return y - jnp.einsum("itk,ik->ti", structures.regressors(structure, x), coef)


@jax.jit
def _simulate(
    lag_coef: Float[Array, "lag equation variable"],
    inputs: Float[Array, "sample time variable"],
    presample: Float[Array, "lag variable"],
) -> Float[Array, "sample date variable"]:
    """Run y(t) = Σ B_l y(t−l) + input(t) for each sample, and put the presample before it."""

    def one_sample(own_inputs: Array) -> Array:
        return jnp.vstack([presample, propagate(lag_coef, own_inputs, presample)])

    return jax.vmap(one_sample)(inputs)


def null_samples(
    rng: np.random.Generator,
    count: int,
    series: Float[np.ndarray, "date variable"],
    structure: Structure,
    *,
    restricted: bool,
) -> Float[np.ndarray, "sample date variable"]:
    """Fit this structure to the series, and draw Gaussian samples from it that start from the same presample.

    If `restricted`, the errors are u = a0⁻¹ε, with the a0 of FIML. Otherwise they have the residual covariance.
    """
    found = fit_sur(series, structure)
    covariance = np.asarray(found.covariance)
    if restricted:
        a0, _ = fiml.maximise(structure, covariance[None])
        impact = np.linalg.inv(a0[0])
    else:
        impact = np.linalg.cholesky(covariance)

    dates, variables = series.shape
    shocks = rng.normal(size=(count, dates - structure.lags, variables))
    reduced_form = structures.reduced_form(structure, np.asarray(found.coef))
    inputs = reduced_form["intercept"] + shocks @ impact.T
    return np.asarray(_simulate(reduced_form["lag_coef"], inputs, series[: structure.lags]))
