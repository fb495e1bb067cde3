"""The view of a Bayesian model average, and two steps that its tables share with the model's own."""

import numpy as np
import pandas as pd

from macrozoo.results.views.base import PARAMETERS, View

CONSTANT = "(constant)"
BY_REGRESSOR = ("regressor",)


class AveragingView(View):
    """Draws of models and coefficients. After enumeration the result also has the exact moments."""

    kind = "the result of model averaging, such as BMA.fit"
    contents = {
        PARAMETERS: {"included": BY_REGRESSOR, "beta": BY_REGRESSOR, "intercept": (), "sigma": ()},
        "sample_stats": {
            "model_lp": (),
            "conditional_pip": BY_REGRESSOR,
            "conditional_mean": BY_REGRESSOR,
            "conditional_sd": BY_REGRESSOR,
        },
        "observed_data": {"y": ("observation",)},
        "constant_data": {
            "X": ("observation", "regressor"),
            "exact_pip": BY_REGRESSOR,
            "exact_mean": BY_REGRESSOR,
            "exact_sd": BY_REGRESSOR,
            "log_evidence": (),
        },
    }
    marks = ("included",)

    def models(self) -> np.ndarray:
        """Which regressors are in the model of each draw, as (draw, regressor). It needs all of them."""
        self.require_whole("regressor")
        return self.draws("included")

    def data(self) -> tuple[pd.Series, pd.DataFrame]:
        """The outcome and the regressors, as they were fitted."""
        self.require_whole("observation", "regressor")
        return self.array("y").to_series(), pd.DataFrame(self.array("X").to_pandas())


def with_constant(table: pd.DataFrame, y_mean: float, x_mean: pd.Series) -> pd.DataFrame:
    """Put the constant of the regression on uncentred regressors, ȳ − x̄'β, above a table of the coefficients.

    It is in every model. As in the paper it has no sd, which would need the coefficients' covariances.
    """
    row = pd.DataFrame({"pip": 1.0, "mean": y_mean - x_mean @ table["mean"]}, [CONSTANT])
    return pd.concat([row, table]).rename_axis(table.index.name)


def mixture_moments(mean: np.ndarray, sd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the sd of an equal mixture, whose components lie along the first axis."""
    return mean.mean(axis=0), np.sqrt((sd**2).mean(axis=0) + mean.var(axis=0))
