"""Simulated data for demos and notebooks."""

from typing import Any

import numpy as np
import pandas as pd

from macrozoo.errors import whole_number
from macrozoo.models.ms_dsge.equations import SURVEYS, VARIABLES, Params
from macrozoo.models.ms_dsge.model import MSDSGE

TRUTH: dict[str, Any] = {
    **dict(delta=0.65, lam=0.08, kappa=(0.01, 0.09), mu=0.3, phi=0.5, rho_i=0.5, beta=1.5, gamma=0.3, rho_e=0.15),
    **dict(alpha=0.8, sigma_as=(0.004, 0.01), sigma_is=0.01, sigma_mp=0.004, sigma_e=0.095, stay=(0.92, 0.8)),
}


def simulated_passthrough(periods: int = 160, seed: int = 0, params: Params | None = None) -> pd.DataFrame:
    """Simulated quarters of :class:`MSDSGE`, with AR(1) surveys, and the true ``regime``.

    ``params`` changes the true values, which are in the table's ``attrs["params"]``. The dates mean nothing.
    """
    periods, truth = whole_number(periods, "periods"), TRUTH | dict(params or {})
    noise = pd.DataFrame(np.random.default_rng(whole_number(seed, "seed", 0)).normal(size=(periods, 6)))
    frame = (0.02 * noise).ewm(alpha=0.3, adjust=False).mean().set_axis([*VARIABLES, *SURVEYS], axis=1)
    frame.index = (
        pd.date_range("1980-01-01", periods=periods, freq="QS", name="date") if periods < 1000 else frame.index
    )
    table = MSDSGE(frame, [name for name, value in truth.items() if np.ndim(value) and name != "stay"]).simulate(
        truth, seed
    )
    table.attrs["params"] = truth
    return table
