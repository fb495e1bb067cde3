"""Simulated data for demos and notebooks."""

import numpy as np
import pandas as pd

from macrozoo.errors import whole_number
from macrozoo.models.ms_dsge.equations import SURVEYS, VARIABLES, Params
from macrozoo.models.ms_dsge.model import MSDSGE

TRUTH: dict[str, float | tuple[float, float]] = {
    "delta": 0.65,
    "lam": 0.08,
    "kappa": (0.01, 0.09),
    "mu": 0.3,
    "phi": 0.5,
    "rho_i": 0.5,
    "beta": 1.5,
    "gamma": 0.3,
    "rho_e": 0.15,
    "alpha": 0.8,
    "sigma_as": (0.004, 0.01),
    "sigma_is": 0.01,
    "sigma_mp": 0.004,
    "sigma_e": 0.095,
    "stay": (0.92, 0.8),
}


def simulated_passthrough(periods: int = 160, seed: int = 0, params: Params | None = None) -> pd.DataFrame:
    """Simulate quarterly data from `MSDSGE`, with surveys that follow an AR(1).

    By default, pass-through κ is 0.01 in a calm regime and 0.09 in a volatile one.

    Args:
        periods: The number of rows.
        seed: The seed of the random draws.
        params: True values to use in place of the defaults. A pair of values makes a parameter switch.

    Returns:
        The six columns that `MSDSGE` takes, as fractions, and the true `regime`. The true parameters are in the
        table's `attrs["params"]`. The dates mean nothing, and a table of 1,000 rows or more is numbered instead.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.simulated_passthrough(60)
        >>> data.shape
        (60, 7)
        >>> data.attrs["params"]["kappa"]
        (0.01, 0.09)
    """
    periods = whole_number(periods, "periods")
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    truth = TRUTH | dict(params or {})

    # Every column starts as x_t = 0.7 x_{t−1} + 0.3 noise_t. The model keeps the first row and the surveys.
    columns = [*VARIABLES, *SURVEYS]
    noise = pd.DataFrame(0.02 * rng.normal(size=(periods, len(columns))), columns=columns)
    given = noise.ewm(alpha=0.3, adjust=False).mean()
    if periods < 1000:  # pandas' dates may end in 2262
        given.index = pd.date_range("1980-01-01", periods=periods, freq="QS", name="date")

    switching = [name for name, value in truth.items() if np.ndim(value) and name != "stay"]
    table = MSDSGE(given, switching).simulate(truth, seed)
    table.attrs["params"] = truth
    return table
