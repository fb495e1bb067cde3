"""The evidence for each number of lags."""

from collections.abc import Iterable
from typing import TypeVar

import pandas as pd
from scipy import special

from macrozoo.errors import InputError, whole_number
from macrozoo.results.protocols import Refittable

M = TypeVar("M", bound=Refittable)


def lag_evidence(model: M, lags: Iterable[int], tune: Iterable[str] = ()) -> tuple[pd.DataFrame, dict[int, M]]:
    """Compare numbers of lags by their marginal likelihoods, on the dates that all of them can explain.

    Args:
        model: An `SVAR`, or another VAR with ``replace`` and ``marginal_likelihood``.
        lags: The numbers of lags to compare.
        tune: The prior's hyperparameters to optimise for each.

    Returns:
        A table and the models, both by number of lags. The table has ``log_evidence``, its Monte Carlo ``error``,
        the tuned hyperparameters, and the posterior ``probability`` under equal prior odds.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> table, models = mz.lag_evidence(mz.SVAR(data, lags=1, prior=prior), [1, 2])
        >>> print(table["probability"].sum().round(6), models[2].lags)
        1.0 2
    """
    orders = sorted({whole_number(order, "A number of lags") for order in lags})
    names = [tune] if isinstance(tune, str) else list(tune)
    if not orders or not all(hasattr(model, method) for method in ("replace", "marginal_likelihood")):
        raise InputError("lag_evidence needs a model such as an SVAR, and one or more numbers of lags.")
    models = {}
    rows = {}
    for order in orders:
        refitted = model.replace(data=model.data.iloc[orders[-1] - order :], lags=order)
        models[order] = refitted.tune(names) if names else refitted
        evidence = models[order].marginal_likelihood()
        rows[order] = [evidence.value, evidence.error, *(getattr(models[order].prior, name) for name in names)]
    table = pd.DataFrame.from_dict(rows, "index", columns=["log_evidence", "error", *names]).rename_axis("lags")
    return table.assign(probability=special.softmax(table["log_evidence"].to_numpy())), models
