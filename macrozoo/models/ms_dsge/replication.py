"""Replicated observations of the switching model. They come from the result's matrices, whatever its equations."""

import numpy as np
import xarray as xr

from macrozoo.inference import hamilton, memory
from macrozoo.inference.runner import map_draws
from macrozoo.models.ms_dsge.equations import SURVEYS, VARIABLES
from macrozoo.results.views import SwitchingView


def _draw_regimes(view: SwitchingView, rng: np.random.Generator) -> np.ndarray:
    """(draw, date), from P(S_t | past) = Σ_j P(S_{t−1} = j | past)·P[j, S_t]. The first date's is the ergodic one."""
    transition = view.matrices()["transition"]
    first = map_draws(hamilton.ergodic, (transition,), together=True)
    predicted = np.hstack([first[:, None], view.draws("filtered_probability")[:, :-1] @ transition])
    uniform = rng.uniform(size=(*predicted.shape[:2], 1))
    return (uniform > predicted.cumsum(axis=2)[..., :-1]).sum(axis=2)


def replicate(view: SwitchingView, rng: np.random.Generator) -> xr.DataArray:
    """X_t = A⁻¹(B·E X_{t+1} + D·X_{t−1} + σε), with the observed X_{t−1} and a regime that is drawn given the past."""
    data = view.data_from_first_row()
    memory.require(8 * view.count * 3 * data.size, "Keep fewer draws, with result.isel(draw=slice(500)).")
    previous = data[view.names].to_numpy()[:-1]
    surveys = data[list(SURVEYS)].to_numpy()
    surveyed = view.choose_variables(list(VARIABLES[: len(SURVEYS)]))
    regimes = _draw_regimes(view, rng)
    normal = rng.normal(size=(view.count, *previous.shape))

    replicated = np.empty(normal.shape)
    for regime in range(len(view.regimes)):
        # E x_{t+1} = (survey_t − (1 − α)·survey_{t−1})/α
        alpha = view.by_regime("alpha")[:, regime, None, None]
        expected = (surveys[1:] - (1 - alpha) * surveys[:-1]) / alpha
        right_side = expected @ view.draws("a_expected")[:, regime][..., surveyed].mT
        right_side += previous @ view.draws("a_lagged")[:, regime].mT
        right_side += normal * view.draws("shock_sd")[:, regime, None]
        in_regime = right_side @ np.linalg.inv(view.draws("a_current")[:, regime]).mT
        replicated[regimes == regime] = in_regime[regimes == regime]
    return view.wrap(replicated, {"date": view.dates, "variable": view.names}, "y")
