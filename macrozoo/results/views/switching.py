"""The view of a Markov-switching model, A(S_t) X_t = B(S_t) E X_{t+1} + D(S_t) X_{t−1} + ε_t."""

import numpy as np
import pandas as pd

from macrozoo.errors import InputError, one_of
from macrozoo.results.views.base import PARAMETERS
from macrozoo.results.views.series import SystemView

BY_REGIME = ("regime", "equation", "variable")
MATRICES = ("a_current", "a_expected", "a_lagged", "transition")
COVARIANCES = ("outer_product", "hessian")


class SwitchingView(SystemView):
    """Each draw's matrices, regimes and residuals. They are all that analysis needs of the model's equations."""

    kind = "the result of a Markov-switching model, such as MSDSGE"
    contents = {
        PARAMETERS: {"regime_probability": ("date", "regime"), "stay": ("regime",)},
        "derived": {
            "a_current": BY_REGIME,
            "a_expected": BY_REGIME,
            "a_lagged": BY_REGIME,
            "shock_sd": ("regime", "equation"),
            "transition": ("regime", "next_regime"),
            "regime_probability": ("date", "regime"),
            "filtered_probability": ("date", "regime"),
            "residual": ("date", "equation"),
            "standard_residual": ("date", "equation"),
        },
        "observed_data": {"y": ("date", "variable")},
        "constant_data": {"surveys": ("date", "survey"), "first_row": ("series",)},
        "covariance": dict.fromkeys(COVARIANCES, ("parameter", "other_parameter")),
    }
    marks = ("a_current",)
    whole = ("variable", "survey", "series", "parameter")
    same_labels = {"equation": "variable", "next_regime": "regime", "other_parameter": "parameter"}

    @property
    def regimes(self) -> np.ndarray:
        """The regimes' labels."""
        return self.labels("regime").to_numpy()

    def switches(self, name: str) -> bool:
        """Whether the model has this parameter, with a value for each regime."""
        return name in self.parameters and "regime" in self.parameters[name].dims

    @property
    def switching(self) -> list[str]:
        """The names of an estimate's parameters that switch."""
        return [str(name) for name in self.parameters if self.switches(str(name))]

    def by_regime(self, name: str) -> np.ndarray:
        """A parameter as (draw, regime), whether it switches or not."""
        values = self.aligned(PARAMETERS, name, ["regime"] if self.switches(name) else []).values
        return np.broadcast_to(values.reshape(self.count, -1), (self.count, len(self.regimes)))

    def matrices(self) -> dict[str, np.ndarray]:
        """A, B, D and the transition matrix, for each draw. A rational solution needs those of every regime."""
        self.require_whole("regime")
        return {name: self.draws(name) for name in MATRICES}

    def covariance(self, errors: str = "outer_product") -> pd.DataFrame:
        """The covariance of an estimate's parameters."""
        if not self.has("outer_product"):
            raise InputError(f"This needs an estimate of a Markov-switching model, and was given {self.description}.")
        return pd.DataFrame(self.array(one_of(errors, COVARIANCES, "errors")).to_pandas())

    def data_from_first_row(self) -> pd.DataFrame:
        """The series and the surveys, from the row before the first date on. The rows are numbered."""
        self.require_start()
        rows = self.observed().join(pd.DataFrame(self.array("surveys").to_pandas()))
        first_row = self.array("first_row").to_series()[rows.columns]
        return pd.DataFrame(np.vstack([first_row, rows]), columns=rows.columns)
