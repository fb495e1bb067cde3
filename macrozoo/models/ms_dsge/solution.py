"""The model's solution under rational expectations, and the choice of the draws that have a unique one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import jax
import numpy as np
import xarray as xr

from macrozoo.errors import InputError
from macrozoo.inference import forward, pytrees
from macrozoo.inference.solutions import solve_draws
from macrozoo.models.base import Draws
from macrozoo.models.ms_dsge.system import System


@dataclass(frozen=True)
class Solution:
    """The forward solution X_t = Ω(S_t) X_{t−1} + Γ(S_t) ε_t, and the verdict on it (Cho 2016).

    Attributes:
        converged: Whether the forward iteration converged. If it did not, the radii and the matrices are NaN.
        stable: Whether r(D̄_Ω) < 1, so that the solution is mean-square stable.
        determinate: Whether r(D_F) ≤ 1 as well, so that it is the only stable solution.
        omega_radius: The spectral radius r(D̄_Ω).
        f_radius: The spectral radius r(D_F).
        omega: Ω, as (regime, equation, variable).
        impact: Γ, with the same dimensions, for shocks in the data's units.
    """

    converged: bool
    stable: bool
    determinate: bool
    omega_radius: float
    f_radius: float
    omega: xr.DataArray = field(repr=False)
    impact: xr.DataArray = field(repr=False)


def solve(system: System, iterations: int, label: Callable[[Mapping[str, np.ndarray]], xr.Dataset]) -> Solution:
    """Solve by the forward method. `label` gives the matrices their dimensions."""
    found = forward.forward_solution(
        system.a_current, system.a_expected, system.a_lagged, system.transition, iterations
    )
    found = jax.device_get(found)
    verdict = forward.determinacy(found, np.asarray(system.transition))
    omega = np.where(found.converged, found.omega, np.nan)
    impact = np.where(found.converged, found.impact, np.nan)
    matrices = label({"omega": omega, "impact": impact})
    return Solution(
        converged=bool(found.converged),
        stable=bool(verdict.stable),
        determinate=bool(verdict.determinate),
        omega_radius=float(verdict.omega_radius),
        f_radius=float(verdict.f_radius),
        omega=matrices["omega"],
        impact=matrices["impact"],
    )


def keep_determinate(sampled: Draws) -> tuple[Draws, float]:
    """Keep each chain's first determinate draws, as many as the poorest chain has.

    Returns:
        The draws that are kept, and the share of all draws that are determinate.
    """
    chains, draws = sampled["sample_stats"]["lp"].shape
    _, verdict = solve_draws(merge_chains(sampled["derived"]))
    determinate = verdict.determinate.reshape(chains, draws)
    kept_per_chain = determinate.sum(axis=1).min()
    if not kept_per_chain:
        raise InputError(
            f"Only {determinate.sum()} of {determinate.size} draws are determinate, and a chain has none. "
            "Take more draws, or give beta a prior above one."
        )
    kept = np.array([np.flatnonzero(in_chain)[:kept_per_chain] for in_chain in determinate])
    return pytrees.take(sampled, (np.arange(chains)[:, None], kept)), float(determinate.mean())


def merge_chains(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Reshape arrays (chain, draw, ...) to (chain · draw, ...)."""
    return {name: values.reshape(-1, *values.shape[2:]) for name, values in arrays.items()}
