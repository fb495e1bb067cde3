"""The spatial SVAR at the paper's size, on simulated data: 27 regions, 3 national series, 9 lags, 176 months."""

import tempfile
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from regional_policy import simulated_series
from timing import Figures, first_and_warm, once, peak_gb, peer

import macrozoo as mz
from macrozoo import results
from macrozoo.models.spatial_svar import classical

warnings.filterwarnings("ignore", ".*unbounded")


def _model(regions: int = 27) -> mz.SpatialSVAR:
    data = simulated_series(176, regions + 3)
    names = data.columns[2:-1]
    ring = sum(np.roll(np.eye(regions), step, axis=1) for step in (-2, -1, 1, 2))
    return mz.SpatialSVAR(data, pd.DataFrame(ring, names, names), pd.Series(1, names), data.columns[-1], 9)


def sur() -> Figures:
    """Two-step SUR of 1,353 coefficients."""
    model = _model()
    with jax.enable_x64(True):
        figures = first_and_warm(lambda: classical.checked_sur(model._data, model._structure), 5)
    data = model.data
    regions = list(model.regions)
    data = data.assign(total=data[regions].mean(axis=1)).join((data[regions] @ model.weights.T).add_prefix("w"))
    national = [name for name in model.data if name not in regions]
    terms = {name: national + ([name, f"w{name}"] if name in regions else ["total"]) for name in model.data}
    lines = [
        f"{name} ~ {' + '.join(f'{x}_{lag}' for x in own for lag in range(1, 10))}\n" for name, own in terms.items()
    ]
    with tempfile.TemporaryDirectory() as folder:
        data.join(data.shift(range(1, 10))).dropna().to_csv(f"{folder}/data.csv")
        Path(folder, "formulas").write_text("".join(lines))
        return figures | {"peer_s": peer("Rscript", "systemfit.R", f"{folder}/data.csv", f"{folder}/formulas")[0]}


def spatial_estimate() -> Figures:
    """SUR, FIML and delta-method bands over 48 months."""
    return first_and_warm(lambda: mz.irf_bands(_model().estimate(), "s29", 48, 1.0))


def spatial_fit() -> Figures:
    """fit's defaults, compilation included; the least ESS is over a0, the intercepts and the first lag."""
    fits = []
    figures = {"first_s": once(lambda: fits.append(_model().fit(progress=False))), "peak_gb": peak_gb()}
    draws = fits[0].posterior.sel(lag=1)
    return figures | {
        "least_ess": min(results.convergence(draws[name])["ess"].min() for name in ("a0", "intercept", "lag_coef"))
    }


CASES = [sur, spatial_estimate, spatial_fit]
