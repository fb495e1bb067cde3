"""A user's own VAR, as a result that every analysis accepts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpyro.infer import log_likelihood

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, position
from macrozoo.inference.precision import float64
from macrozoo.models.var_base import VAR_DIMS, VARModel, checked_exog, checked_series
from macrozoo.results import Result


class Custom(VARModel):
    main_parameters = ("a0", "lag_coef", "intercept", "exog_coef")

    def _options(self) -> dict[str, Any]:
        return {"lags": self.lags}


@float64
def var_result(
    mcmc: Any,
    data: pd.DataFrame,
    *,
    exog: pd.DataFrame | None = None,
    regions: Sequence[str] = (),
    dims: Mapping[str, Sequence[str]] | None = None,
) -> Result:
    """Label a NumPyro run that records ``a0``, ``lag_coef`` and ``intercept`` (and ``exog_coef``), and add its data.

    ``mcmc`` is a finished ``MCMC``, or a mapping of arrays (chain, draw, ...). ``data`` includes the presample.
    ``dims`` names the axes of other sites, such as ``{"weight": ["date"]}``. If the program takes no argument and
    has an observed site ``y`` with a value for each period, the result has its log likelihood. An ``MCMC`` whose
    chains have not mixed gets a warning.
    """
    samples = dict(mcmc) if isinstance(mcmc, Mapping) else mcmc.get_samples(group_by_chain=True)
    if missing := [name for name in ("a0", "lag_coef", "intercept") if name not in samples]:
        raise InputError(f"The run does not record {listing(missing)}. Add it with numpyro.deterministic.")
    shape = np.shape(samples["lag_coef"])
    if len(shape) != 5 or shape[3:] != (data.shape[1],) * 2:
        raise InputError(
            f"lag_coef must be (chain, draw, lag, equation, variable) for {data.shape[1]} series, not {shape}."
        )
    if ("exog_coef" in samples) != (exog is not None):
        raise InputError("Give exog if, and only if, the run records exog_coef.")
    data, lags = checked_series(data, shape[2])
    names = tuple(
        data.columns[position(name, data.columns, "region")] for name in checks.text_labels(regions, "Regions")
    )
    model = Custom()
    model._set(lags=lags, regions=names, dims=VAR_DIMS | dict(dims or {}), _data=data)
    model._set(_exog=None if exog is None else checked_exog(exog, data, lags))
    draws = {"posterior": {name: values for name, values in samples.items() if name != "structure"}}
    if not isinstance(mcmc, Mapping) and not mcmc._args and not mcmc._kwargs:
        pointwise = log_likelihood(mcmc.sampler.model, samples, batch_ndims=2).get("y")
        if np.shape(pointwise) == (*shape[:2], len(data) - lags):
            draws["log_likelihood"] = {"y": pointwise}
    return model._unchecked_result(draws) if isinstance(mcmc, Mapping) else model._result(draws)
