"""Summaries of a model average."""

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo import results
from macrozoo.errors import InputError, whole_number
from macrozoo.models.bma.model import mixture_moments, with_constant
from macrozoo.results import Result


def _flat(array: xr.DataArray) -> np.ndarray:
    values = array.transpose("chain", "draw", ...).values
    return values.reshape(-1, *values.shape[2:])


def inclusion(result: Result, *, constant: bool = False) -> pd.DataFrame:
    """``pip``, ``mean``, ``sd``, ``prob_positive`` (given inclusion) and ``pip_mcse``, for each regressor.

    After enumeration the first three are exact. After MC³ they are Rao-Blackwellised. ``constant`` adds a first row
    with the constant of the regression on uncentred regressors.
    """
    posterior = results.parameters(result, "included", "beta")
    exact, stats = results.group(result, "constant_data"), results.group(result, "sample_stats")
    index = posterior["included"].isel(chain=0, draw=0).to_series().index
    included, beta = _flat(posterior["included"]), _flat(posterior["beta"])
    if "exact_pip" in exact:
        pip, mean, sd = (exact[f"exact_{name}"].values for name in ("pip", "mean", "sd"))
        error = np.zeros(len(index))
    else:
        chance = stats.get("conditional_pip", posterior["included"])
        pip, mean, sd = _flat(chance).mean(axis=0), beta.mean(axis=0), beta.std(axis=0)
        if "conditional_mean" in stats:
            mean, sd = mixture_moments(_flat(stats["conditional_mean"]), _flat(stats["conditional_sd"]))
        unknown = 0.0 if chance.sizes["draw"] >= 8 else np.nan
        error = results.convergence(chance)["mcse"].reindex(index, fill_value=unknown).to_numpy()
    positive = pd.Series((beta > 0).sum(axis=0)) / pd.Series(included.sum(axis=0))
    columns = {"pip": pip, "mean": mean, "sd": sd, "prob_positive": positive.to_numpy(), "pip_mcse": error}
    table = pd.DataFrame(columns, index=index)
    if not constant:
        return table
    y = results.group(result, "observed_data")["y"]
    return with_constant(table, float(y.mean()), exact["X"].mean("observation").to_series())


def best_models(result: Result, top: int | None = 10) -> pd.DataFrame:
    """The visited models, best first: ``regressors``, ``size``, ``frequency`` and exact ``probability``.

    After MC³, probabilities are normalised over the visited models, and so are upper bounds.
    """
    included = results.parameters(result, "included")["included"]
    stats = results.group(result, "sample_stats")
    if "model_lp" not in stats:
        raise InputError("best_models needs the result of BMA.fit, which records each model's probability.")
    models, first, visits = np.unique(_flat(included), axis=0, return_index=True, return_counts=True)
    lp = _flat(stats["model_lp"])[first]
    total = float(results.group(result, "constant_data").get("log_evidence", np.logaddexp.reduce(lp)))
    order = np.argsort(-lp)[: None if top is None else whole_number(top, "top")]
    names = included["regressor"].values
    columns = {
        "regressors": [tuple(map(str, names[model == 1])) for model in models[order]],
        "size": models[order].sum(axis=1),
        "frequency": visits[order] / visits.sum(),
        "probability": np.exp(lp[order] - total),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(order) + 1, name="rank"))


def model_size(result: Result) -> pd.Series:
    """The posterior probability of each number of regressors."""
    sizes = _flat(results.parameters(result, "included")["included"]).sum(axis=1)
    return pd.Series(sizes).value_counts(normalize=True).sort_index().rename("probability").rename_axis("size")


def visit_correlation(result: Result, top: int = 2000) -> float:
    """The correlation of visit counts with exact probabilities over the best models: near 1 if MC³ has converged."""
    table = best_models(result, top)
    return float(table["frequency"].corr(table["probability"])) if table["frequency"].nunique() > 1 else float("nan")
