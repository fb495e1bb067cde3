"""Replicated observations of the hierarchical factor model."""

import numpy as np
import xarray as xr

from macrozoo.inference import memory
from macrozoo.results.views import ComponentsView


def replicate(view: ComponentsView, rng: np.random.Generator) -> xr.DataArray:
    """y_it = a_i n_t + b_i e_g(i),t + Σ ρ_il l_i,t−l + σ_i ε, where the lagged local parts l are the observed ones.

    Where an observation is missing, its replicate stands in for it as a lag.
    """
    view.require_start()
    y = view.standardised().values
    memory.require(8 * view.count * y.size, "Keep fewer draws or units, with result.isel(draw=slice(500)).")
    national_factor = view.draws("national_factor")
    national_loading = view.draws("national_loading")
    group_factor = view.draws("group_factor")
    group_loading = view.draws("group_loading")
    group = view.group_places()
    local_sd = view.draws("local_sd")
    local_ar = view.draws("local_ar") if view.options["lags"] else np.zeros((*local_sd.shape, 0))

    replicated = np.empty((view.count, *y.shape))
    recent = np.zeros(local_ar.shape)  # (draw, unit, lag), from a zero start
    for period, observed in enumerate(y):
        common = national_factor[:, period, None] * national_loading + group_factor[:, period, group] * group_loading
        replicated[:, period] = rng.normal(common + (local_ar * recent).sum(axis=2), local_sd)
        local = np.where(np.isnan(observed), replicated[:, period], observed) - common
        recent = np.concatenate([local[..., None], recent], axis=2)[..., : local_ar.shape[2]]

    replicated *= view.array("unit_sd").values
    replicated += view.array("unit_mean").values
    return view.wrap(replicated, {"date": view.dates, "unit": view.array("y")["unit"].values}, "y")
