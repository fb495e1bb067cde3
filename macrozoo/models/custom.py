"""A user's own NumPyro VAR, as a result that every analysis accepts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpyro.infer import MCMC, log_likelihood

from macrozoo.data_loaders.polars_tables import as_pandas
from macrozoo.errors import InputError, listing, warn
from macrozoo.inference.precision import float64
from macrozoo.language import say
from macrozoo.models.var_base import VARModel
from macrozoo.results import Result
from macrozoo.results.views.var import COEFFICIENTS, SCALE_SITE

Samples = Mapping[str, Any]
"""Arrays (chain, draw, ...) by site."""

USUAL_DIMS = [
    ("shock_scale", ("date",)),
    ("shock_scale", ("date", "equation")),
    (SCALE_SITE, ("date",)),
    ("volatility", ("volatile_date",)),
    ("response", ("horizon", "variable")),
    ("impact", ("variable",)),
]
"""The dimensions that a site of such a name gets if they fit it. A site that they do not fit is the user's own."""


class Custom(VARModel):
    """The labels of a run."""

    def __init__(
        self,
        samples: Samples,
        data: pd.DataFrame,
        exog: pd.DataFrame | None,
        regions: Sequence[str],
        dims: Mapping[str, Sequence[str]],
    ) -> None:
        super().__init__(data, np.shape(samples["lag_coef"])[2], exog, regions)
        self.site_dims: dict[str, Sequence[str]] = dict(COEFFICIENTS)
        for name, usual in USUAL_DIMS:
            if name in samples and self._fits(samples[name], usual):
                self.site_dims[name] = usual
        self.site_dims |= dims
        for name, own in self.site_dims.items():
            if name in samples and not self._fits(samples[name], own):
                raise InputError(
                    f"A draw of {name} has the shape {np.shape(samples[name])[2:]}, which does not fit the dimensions "
                    f"{tuple(own)}. There are {self._sample_line()}."
                )
        has_scale = SCALE_SITE in samples or "date" in self.site_dims.get("shock_scale", ())
        if "shock_scale" in samples and not has_scale:
            shape = np.shape(samples["shock_scale"])[2:]
            warn(
                say(
                    "A draw of shock_scale has the shape {shape}, so it is not taken as the shocks' scale. That needs "
                    "the dimensions (date,) or (date, equation), for {sample}.",
                    shape=shape,
                    sample=self._sample_line(),
                )
            )

    def _fits(self, draws: Any, dims: Sequence[str]) -> bool:
        shape = np.shape(draws)[2:]
        coords = self.result_coords()
        if len(shape) != len(dims):
            return False
        return all(size == len(coords[dim]) for size, dim in zip(shape, dims, strict=True) if dim in coords)

    def _dims_in(self, group: str) -> Mapping[str, Sequence[str]]:
        return self.site_dims if group == "posterior" else super()._dims_in(group)


def _checked_samples(run: MCMC | Samples, data: pd.DataFrame, exog: pd.DataFrame | None) -> dict[str, Any]:
    samples = dict(run) if isinstance(run, Mapping) else dict(run.get_samples(group_by_chain=True))
    missing = [name for name in ("a0", "lag_coef", "intercept") if name not in samples]
    if missing:
        raise InputError(f"The run does not record {listing(missing)}. Add it with numpyro.deterministic.")
    shape = np.shape(samples["lag_coef"])
    series = np.shape(data)[-1]
    if len(shape) != 5 or shape[3:] != (series, series):
        raise InputError(f"lag_coef must be (chain, draw, lag, equation, variable) for {series} series, not {shape}.")
    if ("exog_coef" in samples) != (exog is not None):
        raise InputError("Give exog if, and only if, the run records exog_coef.")
    return samples


@float64
def var_result(
    mcmc: MCMC | Samples,
    data: pd.DataFrame,
    *,
    exog: pd.DataFrame | None = None,
    regions: Sequence[str] = (),
    dims: Mapping[str, Sequence[str]] | None = None,
) -> Result:
    """Label a NumPyro run of your own VAR, and add its data.

    The run must record ``a0``, ``lag_coef`` and ``intercept``, and ``exog_coef`` if it has exogenous series. If its
    shocks change in size, record ``shock_scale``, by date or by date and equation; ``SVAR.numpyro_model`` records the
    ``scale`` that it is given.

    Args:
        mcmc: A finished ``MCMC``, whose chains are checked, or a mapping of arrays (chain, draw, ...).
        data: The series, with the presample.
        exog: The exogenous series, on the same dates.
        regions: The columns that are regions.
        dims: The axes of other sites, such as ``{"weight": ["date"]}``.

    Returns:
        A posterior. It has the log likelihood if the program takes no argument, and has an observed site ``y`` with
        a value for each period.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> import jax
        >>> from numpyro.infer import MCMC
        >>> kernel = mz.WaggonerZha(mz.SVAR(data, lags=1, prior=prior).numpyro_model)
        >>> mcmc = MCMC(kernel, num_warmup=0, num_samples=500, progress_bar=False)
        >>> with jax.enable_x64(True):
        ...     mcmc.run(jax.random.key(0))
        >>> mz.var_result(mcmc, data).posterior["equation"].values.tolist()
        ['gdp', 'inflation', 'rate']
    """
    data = as_pandas(data)
    samples = _checked_samples(mcmc, data, exog)
    posterior = {name: values for name, values in samples.items() if name != "structure"}
    if SCALE_SITE in posterior and "shock_scale" not in posterior:
        posterior["shock_scale"] = posterior.pop(SCALE_SITE)
    dims = dims or {}
    if "shock_scale" not in dims and np.shape(posterior.get("shock_scale", ()))[3:] == (1,):
        posterior["shock_scale"] = posterior["shock_scale"][..., 0]  # one scale for all equations
    model = Custom(posterior, data, exog, regions, dims)
    draws = {"posterior": posterior}
    if isinstance(mcmc, Mapping):
        return model._unchecked_result(draws)

    if not mcmc._args and not mcmc._kwargs:
        pointwise = log_likelihood(mcmc.sampler.model, samples, batch_ndims=2).get("y")
        if np.shape(pointwise) == (*np.shape(samples["a0"])[:2], len(data) - model.lags):
            draws["log_likelihood"] = {"y": pointwise}
    return model.build_result(draws)
