"""From a scheme's rotations to a result: resample the draws by their weights, and label them."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from jaxtyping import Float
from scipy import special

from macrozoo import results
from macrozoo.errors import InputError, warn
from macrozoo.language import Phrase, say
from macrozoo.results import Estimate, Result, replications
from macrozoo.results.stamps import stamped
from macrozoo.results.views import VARView
from macrozoo.results.views.base import PARAMETERS

UNROTATED = ("lag_coef", "intercept", "exog_coef")
SCHEMES_DIMS = ("restriction", "instrument")
FEW_DRAWS = 100


class Rotations(NamedTuple):
    """Each draw's rotated ``a0`` and its log weight.

    ``advice`` says what to do if few draws count. ``attrs`` and ``constants`` are added to the new result.
    """

    a0: Float[np.ndarray, "draw equation variable"]
    log_weight: Float[np.ndarray, " draw"]
    advice: str = Phrase("Take more draws.")
    attrs: Mapping[str, Any] = {}
    constants: Mapping[str, xr.DataArray] = {}


def resample(rotations: Rotations, seed: int) -> tuple[np.ndarray, float]:
    """The draws to keep, by systematic resampling, and their effective number, 1/Σw²."""
    log_weight = rotations.log_weight
    total = len(log_weight)
    if not (log_weight < np.inf).all():
        raise InputError("Some draws have a log weight that is NaN or infinite. Only minus infinity is allowed.")
    if np.isneginf(log_weight).all():
        raise InputError(f"The scheme rejects every draw. {rotations.advice}")
    if (log_weight == log_weight[0]).all():
        return np.arange(total), float(total)

    weight = special.softmax(log_weight)
    effective = 1 / (weight @ weight)
    if effective < min(FEW_DRAWS, total / 4):
        warn(
            say(
                "The restricted posterior rests on about {effective:.0f} draws. {advice}",
                effective=effective,
                advice=rotations.advice,
            )
        )
    cumulative = np.cumsum(weight)
    points = (np.arange(total) + np.random.default_rng(seed).uniform()) / total
    return np.searchsorted(cumulative, points * cumulative[-1], "right"), effective


def _resampled(var: VARView, kept: np.ndarray, array: xr.DataArray, values: np.ndarray | None = None) -> xr.DataArray:
    """The array with the ``kept`` draws of its own values, or of these."""
    if values is None:
        values = array.values.reshape(var.count, *array.shape[len(var.sample_dims) :])
    return array.copy(data=values[kept].reshape(array.shape))


def rotated_parameters(
    var: VARView, rotations: Rotations, scales: Mapping[str, xr.DataArray], kept: np.ndarray
) -> xr.Dataset:
    """The new ``a0``, with the reduced form and the ``scales`` of the same draws."""
    unrotated = {name: var.array(name) for name in UNROTATED if var.has(name)} | dict(scales)
    if "volatility" in var.parameters and "volatility" not in unrotated:  # as var_result labels it
        dims = [str(dim) for dim in var.parameters["volatility"].dims if dim not in var.sample_dims]
        unrotated["volatility"] = var.aligned(PARAMETERS, "volatility", dims)
    parameters = xr.Dataset({"a0": _resampled(var, kept, var.array("a0"), rotations.a0)})
    return parameters.assign({name: _resampled(var, kept, array) for name, array in unrotated.items()})


def as_replications(draws: VARView, rotations: Rotations, seed: int) -> xr.Dataset:
    """Label the rotations of an estimate's replications, which ``draws`` holds as one chain."""
    kept, _ = resample(rotations, seed)
    parameters = rotated_parameters(draws, rotations, draws.scale_parameters(), kept)
    return parameters.isel(chain=0, drop=True).rename(draw="replication")


def data_groups(var: VARView, rotations: Rotations) -> dict[str, xr.Dataset]:
    """The result's data, with what this scheme adds to them and without what an earlier one did."""
    observed = var.groups.get("observed_data", xr.Dataset())
    constant = var.groups.get("constant_data", xr.Dataset()).drop_dims(SCHEMES_DIMS, errors="ignore")
    constant = constant.drop_vars(["identified_fingerprint", "scheme_fingerprint"], errors="ignore")
    return {"observed_data": observed, "constant_data": constant.assign(rotations.constants)}


def new_posterior(
    var: VARView, parameters: xr.Dataset, groups: dict[str, xr.Dataset], kept: np.ndarray, attrs: dict[str, Any]
) -> Result:
    """The identified posterior. A rotation leaves the likelihood of each draw as it was."""
    terms = {}
    for name, array in var.groups.get("log_likelihood", xr.Dataset()).items():
        dims = [str(dim) for dim in array.dims if dim not in var.sample_dims]
        terms[name] = _resampled(var, kept, var.aligned("log_likelihood", str(name), dims))
    return results.build({"posterior": parameters, **groups, "log_likelihood": xr.Dataset(terms)}, attrs)


def new_estimate(
    var: VARView,
    parameters: xr.Dataset,
    groups: dict[str, xr.Dataset],
    replicated: xr.Dataset | None,
    equations: list[str],
    attrs: dict[str, Any],
) -> Estimate:
    """The identified estimate. Of the rows of ``a0``, only the named shocks' ``equations`` have standard errors."""
    assert var.estimate is not None
    stderr = var.groups["stderr"][[name for name in parameters if name in var.groups["stderr"]]]
    a0_errors = parameters["a0"] * np.nan
    if replicated is not None:
        spread = replicated["a0"].std("replication", ddof=1)
        a0_errors = spread.where(spread["equation"].isin(equations))
        groups = groups | {replications.GROUP: replicated}
    stderr = stderr.assign(a0=a0_errors.reindex_like(stderr))
    groups, attrs = stamped(groups, attrs)
    return dataclasses.replace(var.estimate, params=parameters, stderr=stderr, groups=groups, attrs=attrs)
