"""Summaries of a model average."""

import numpy as np
import pandas as pd

from macrozoo.errors import InputError, whole_number
from macrozoo.results import Result, convergence
from macrozoo.results.mixing import LEAST_DRAWS
from macrozoo.results.views import AveragingView
from macrozoo.results.views.averaging import mixture_moments, with_constant


def _exact_moments(view: AveragingView) -> dict[str, np.ndarray]:
    view.require_one("options", "different options or priors")
    moments = {name: view.array(f"exact_{name}").values for name in ("pip", "mean", "sd")}
    return moments | {"pip_mcse": np.zeros(len(moments["pip"]))}


def _sampled_moments(view: AveragingView) -> dict[str, np.ndarray]:
    """Averages of each draw's conditional moments where the result has those, since they vary less than the draws."""
    chance = view.as_chains(view.array("conditional_pip" if view.has("conditional_pip") else "included"))
    if view.has("conditional_mean"):
        mean, sd = mixture_moments(view.draws("conditional_mean"), view.draws("conditional_sd"))
    else:
        mean = view.draws("beta").mean(axis=0)
        sd = view.draws("beta").std(axis=0)
    if_constant = 0.0 if chance.sizes["draw"] >= LEAST_DRAWS else np.nan
    error = convergence(chance)["mcse"].reindex(view.labels("regressor"), fill_value=if_constant)
    return {"pip": chance.mean(["chain", "draw"]).values, "mean": mean, "sd": sd, "pip_mcse": error.to_numpy()}


def inclusion(result: Result, *, constant: bool = False) -> pd.DataFrame:
    """Summarise each regressor over all models.

    After enumeration the first three columns are exact. After MC³ they are Rao-Blackwellised.

    Args:
        result: The result of ``BMA.fit``.
        constant: Whether to add a first row with the constant of the regression on uncentred regressors.

    Returns:
        A row for each regressor, with its inclusion probability ``pip``, its coefficient's ``mean`` and ``sd``,
        ``prob_positive`` given that it is included, and the Monte Carlo error ``pip_mcse``.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> result = mz.BMA(us.series[us.states].mean(), us.covariates).fit(draws=200, progress=False)
        >>> mz.inclusion(result).loc["log_income_1959", ["pip", "prob_positive"]].round(2).to_dict()
        {'pip': 1.0, 'prob_positive': 0.0}
    """
    view = AveragingView.of(result)
    regressors = view.labels("regressor")
    table = pd.DataFrame(_exact_moments(view) if view.has("exact_pip") else _sampled_moments(view), regressors)
    positive = pd.Series((view.draws("beta") > 0).sum(axis=0), regressors)
    table.insert(3, "prob_positive", positive / pd.Series(view.draws("included").sum(axis=0), regressors))
    if not constant:
        return table
    outcome, covariates = view.data()
    return with_constant(table, outcome.mean(), covariates.mean())


def best_models(result: Result, top: int | None = 10) -> pd.DataFrame:
    """List the likeliest of the models that were visited.

    Args:
        result: The result of ``BMA.fit``.
        top: How many to list, or None for all.

    Returns:
        A row for each, best first, with its ``regressors``, its ``size``, the ``frequency`` of its visits and its
        exact ``probability``. After MC³ the probabilities sum to one over the visited models, and so are upper bounds.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> result = mz.BMA(us.series[us.states].mean(), us.covariates).fit(draws=200, progress=False)
        >>> "log_income_1959" in mz.best_models(result, top=3)["regressors"].iloc[0]
        True
    """
    view = AveragingView.of(result)
    if not view.has("model_lp"):
        raise InputError("best_models needs the result of BMA.fit, which records each model's probability.")
    view.require_one("options", "different options or priors")
    models, first_visit, visits = np.unique(view.models(), axis=0, return_index=True, return_counts=True)
    log_weight = view.draws("model_lp")[first_visit]
    log_total = float(view.array("log_evidence")) if view.has("log_evidence") else np.logaddexp.reduce(log_weight)
    order = np.argsort(-log_weight)
    if top is not None:
        order = order[: whole_number(top, "top")]
    names = view.labels("regressor")
    columns = {
        "regressors": [tuple(map(str, names[model == 1])) for model in models[order]],
        "size": models[order].sum(axis=1),
        "frequency": visits[order] / visits.sum(),
        "probability": np.exp(log_weight[order] - log_total),
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(order) + 1, name="rank"))


def model_size(result: Result) -> pd.Series:
    """Find how many regressors the models have.

    Args:
        result: The result of ``BMA.fit``.

    Returns:
        The posterior probability of each number of regressors.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> result = mz.BMA(us.series[us.states].mean(), us.covariates).fit(draws=200, progress=False)
        >>> print(mz.model_size(result).sum().round(6))
        1.0
    """
    sizes = AveragingView.of(result).models().sum(axis=1)
    return pd.Series(sizes).value_counts(normalize=True).sort_index().rename("probability").rename_axis("size")


def visit_correlation(result: Result, top: int = 2000) -> float:
    """Check MC³ by how well its visits agree with the models' exact probabilities.

    Args:
        result: The result of ``BMA.fit``.
        top: How many of the best models to use.

    Returns:
        The correlation of the two, which is near one if the chains have converged.

    Examples:
        >>> import macrozoo as mz
        >>> us = mz.us_states()
        >>> result = mz.BMA(us.series[us.states].mean(), us.covariates).fit(draws=200, progress=False)
        >>> mz.visit_correlation(result) > 0.9
        True
    """
    table = best_models(result, top)
    if table["frequency"].nunique() < 2:
        return float("nan")
    return float(table["frequency"].corr(table["probability"]))
