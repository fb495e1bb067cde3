"""Replicated observations of the switching model. They come from the result's matrices, whatever its equations."""

import numpy as np
import xarray as xr
from jaxtyping import Int

from macrozoo.inference import hamilton, memory
from macrozoo.inference.runner import map_draws
from macrozoo.models.ms_dsge.equations import SURVEYS, VARIABLES, survey_weights
from macrozoo.results.views import SwitchingView


def replicate(view: SwitchingView, rng: np.random.Generator) -> xr.DataArray:
    """Draw each period's X_t again, given the observed X_{t−1}, the surveys, and a regime drawn given the past."""
    data = view.data_from_first_row()
    memory.require(8 * view.count * 3 * data.size, "Keep fewer draws, with result.isel(draw=slice(500)).")
    previous = data[view.names].to_numpy()[:-1]
    surveys = data[list(SURVEYS)].to_numpy()
    surveyed_variables = view.choose_variables(list(VARIABLES[: len(SURVEYS)]))
    regimes = _draw_regimes(view, rng)
    standard_shocks = rng.normal(size=(view.count, *previous.shape))

    replicated = np.empty(standard_shocks.shape)
    for regime in range(len(view.regimes)):
        survey_now, survey_before = survey_weights(view.by_regime("alpha")[:, regime, None, None])
        expectations = survey_now * surveys[1:] + survey_before * surveys[:-1]

        # X_t = A⁻¹(B E_t X_{t+1} + D X_{t−1} + ε_t). The periods are rows, so each matrix is transposed.
        right_side = expectations @ view.draws("a_expected")[:, regime][..., surveyed_variables].mT
        right_side += previous @ view.draws("a_lagged")[:, regime].mT
        right_side += standard_shocks * view.draws("shock_sd")[:, regime, None]
        in_regime = right_side @ np.linalg.inv(view.draws("a_current")[:, regime]).mT
        replicated[regimes == regime] = in_regime[regimes == regime]
    return view.wrap(replicated, {"date": view.dates, "variable": view.names}, "y")


def _draw_regimes(view: SwitchingView, rng: np.random.Generator) -> Int[np.ndarray, "draw date"]:
    """Draw each period's regime from Pr(S_t | past). On the first date, that is the ergodic distribution."""
    transition = view.matrices()["transition"]
    first = map_draws(hamilton.ergodic, (transition,), together=True)
    # Pr(S_t = j | past) = Σ_i Pr(S_{t−1} = i | past)·P_ij
    later = view.draws("filtered_probability")[:, :-1] @ transition
    predicted = np.concatenate([first[:, None], later], axis=1)

    # The regime is the number of cumulative probabilities that a uniform draw exceeds.
    uniform = rng.uniform(size=(*predicted.shape[:2], 1))
    return (uniform > predicted.cumsum(axis=2)[..., :-1]).sum(axis=2)
