"""The criteria for the spatial SVAR's number of lags."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from macrozoo.models.spatial_svar import classical
from macrozoo.models.spatial_svar.structure import Structure


def criteria(data: pd.DataFrame, full: Structure, spatial_lags: Sequence[int]) -> pd.DataFrame:
    """Fit each order up to the full model's by two-step SUR, all on the full model's sample, and compare them."""
    periods = len(data) - full.lags
    rows = {}
    for order in range(1, full.lags + 1):
        structure = full.keeping(order, spatial_lags)
        _, log_det = np.linalg.slogdet(classical.checked_sur(data, structure).covariance)
        rows[order] = {"coefficients": structure.free.sum(), "log_det": log_det, "largest": structure.most_regressors}
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("lags")
    regressors = table.pop("largest")

    # With n coefficients in all, AIC = T·log det Σ + 2n and BIC = T·log det Σ + n·log T.
    table["aic"] = periods * table["log_det"] + 2 * table["coefficients"]
    table["bic"] = periods * table["log_det"] + np.log(periods) * table["coefficients"]

    # LR = (T − c)·(log det Σ_(p−1) − log det Σ_p), where Sims' correction c counts a regional equation's regressors.
    table["lr"] = -(periods - regressors) * table["log_det"].diff()
    table["lr_pvalue"] = stats.chi2.sf(table["lr"], table["coefficients"].diff())
    return table


def bootstrap_order(data: pd.DataFrame, full: Structure, spatial_lags: Sequence[int]) -> int:
    """The number of lags from which a bootstrap draws its samples, which is the one that BIC chooses.

    With many lags most of the full model's coefficients are noise. Samples that took them for true would make the
    Ljung-Box test reject half as often as it should, and the spillover tests' ratios too small.
    """
    return int(criteria(data, full, spatial_lags)["bic"].idxmin())
