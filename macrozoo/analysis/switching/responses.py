"""A switching model's responses, its rational solution and its long-run pass-through."""

from typing import Any

import jax
import numpy as np
import xarray as xr
from jax import Array

from macrozoo.analysis.scaling import check_scaling
from macrozoo.errors import InputError, one_of, real_number, warn, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.solutions import solve_draws
from macrozoo.inference.var import impulse_responses
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import SwitchingView
from macrozoo.results.views.series import Choice, is_one


def _with_surveys_fixed(view: SwitchingView) -> tuple[np.ndarray, np.ndarray]:
    """Ω and the impact of X_t = Ω X_{t−1} + impact·ε_t. With expectations fixed, they are A⁻¹D and A⁻¹."""
    impact = np.linalg.inv(view.draws("a_current"))
    return impact @ view.draws("a_lagged"), impact


def _with_rational_expectations(view: SwitchingView) -> tuple[np.ndarray, np.ndarray]:
    """The same from the forward solution, and NaN on draws that are not determinate."""
    solution, verdict = solve_draws(view.matrices())
    if not verdict.determinate.any():
        raise InputError("The model is not determinate at these parameters, so it has no unique rational responses.")
    if not verdict.determinate.all():
        warn(
            say(
                "{share:.1%} of the draws are not determinate. Their responses are NaN.",
                share=float(1 - verdict.determinate.mean()),
            )
        )
    determinate = verdict.determinate[:, None, None, None]
    return np.where(determinate, solution.omega, np.nan), np.where(determinate, solution.impact, np.nan)


def _respond(horizon: int, omega: Array, impact: Array) -> Array:
    """One draw's responses. Within a regime the model is a VAR with one lag."""
    return jax.vmap(lambda lag, start: impulse_responses(lag[None], start, horizon))(omega, impact)


@float64
def regime_responses(
    result: Result,
    shock: Choice = None,
    horizon: int = 20,
    size: float | None = None,
    *,
    expectations: str = "surveys",
    variables: Choice = None,
    cumulative: bool = False,
) -> xr.DataArray:
    """Trace the responses to a shock in each regime, along a path on which the regime does not change.

    Args:
        result: An estimate or a posterior of a switching model.
        shock: An equation's name. A list of names, or None for all, adds a last dimension ``shock``.
        horizon: The last horizon.
        size: The move of the shock's own series on impact, or None for the regime's standard deviation of the shock.
        expectations: ``"surveys"`` holds the surveys fixed, as in the paper's Figure 4. ``"rational"`` uses the
            forward solution, in which agents know that the regime may change. Draws that are not determinate are
            then NaN, with a warning.
        variables: The series to keep, by default all.
        cumulative: Whether to sum the responses over the horizons.

    Returns:
        The responses, as (chain, draw, regime, horizon, variable). An estimate has no chain and draw.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> responses = mz.regime_responses(estimate, "depreciation", horizon=8)
        >>> dict(responses.sizes)
        {'regime': 2, 'horizon': 9, 'variable': 4}

    References:
        Marodin and Portugal (2016), Figure 4.
    """
    view = SwitchingView.of(result)
    horizon = whole_number(horizon, "horizon", 0)
    shocks = view.choose_shocks(shock)
    kept = view.choose_variables(variables)
    if one_of(expectations, ["surveys", "rational"], "kind of expectations") == "surveys":
        omega, impact = _with_surveys_fixed(view)
    else:
        omega, impact = _with_rational_expectations(view)

    if size is None:
        scale = view.draws("shock_sd")
    else:
        own_impact = np.einsum("drii->dri", impact)
        for in_regime in own_impact.swapaxes(0, 1):
            check_scaling(in_regime[:, shocks.rows], shocks.names)
        scale = real_number(size, "size") / own_impact
    scaled_impact = (impact * scale[:, :, None])[..., shocks.rows]

    values = map_draws(bind(_respond, horizon), (omega, scaled_impact), together=True)[:, :, :, kept]
    coords: dict[str, Any] = {
        "regime": view.regimes,
        "horizon": np.arange(horizon + 1),
        "variable": view.names_at(kept),
        "shock": shocks.names,
    }
    responses = view.wrap(values.cumsum(axis=2) if cumulative else values, coords, "response")
    return responses.isel(shock=0) if is_one(shock, shocks.names) else responses


@float64
def determinacy(result: Result) -> xr.Dataset:
    """Check on each draw whether the model has one stable rational solution (Cho 2016).

    Args:
        result: An estimate or a posterior of a switching model.

    Returns:
        ``converged``, ``stable`` and ``determinate``, and the spectral radii ``omega_radius`` and ``f_radius`` that
        decide the last two, each as (chain, draw), or as one value for an estimate.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> list(mz.determinacy(estimate))
        ['converged', 'stable', 'determinate', 'omega_radius', 'f_radius']

    References:
        Cho (2016).
    """
    view = SwitchingView.of(result)
    solution, verdict = solve_draws(view.matrices())
    figures = {"converged": np.asarray(solution.converged), **verdict._asdict()}
    return xr.Dataset({name: view.wrap(values, {}, name) for name, values in figures.items()})


def long_run_passthrough(result: Result) -> xr.DataArray:
    """Find how far prices rise in the end for each point of depreciation, with the surveys and the regime held fixed.

    It is the sum of inflation's responses to the exchange-rate shock, over the sum of depreciation's. In the paper's
    equations that is κ/δ.

    Args:
        result: An estimate or a posterior of a switching model.

    Returns:
        The ratio, as (chain, draw). It has a ``regime`` dimension if κ or δ switches, or the regimes otherwise differ
        in it. A draw whose responses have no sum is NaN, with a warning.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> ratio = mz.long_run_passthrough(estimate) / (estimate.params["kappa"] / estimate.params["delta"])
        >>> ratio.round(6).values.tolist()
        [1.0, 1.0]
    """
    view = SwitchingView.of(result)
    inflation, depreciation = view.choose_variables(["inflation", "depreciation"])
    a_current = view.draws("a_current")
    a_lagged = view.draws("a_lagged")

    # A X_t = D X_(t−1) + ε_t, so the responses sum to (A − D)⁻¹ε if those of A⁻¹D die out.
    dies_out = np.abs(np.linalg.eigvals(np.linalg.solve(a_current, a_lagged))).max(axis=-1) < 1
    if not dies_out.all():
        warn(
            say(
                "Responses do not die out in {share:.1%} of the draws, whose long-run pass-through is NaN.",
                share=1 - dies_out.mean(),
            )
        )
    invertible = np.where(dies_out[..., None, None], a_current - a_lagged, np.eye(len(view.names)))
    summed = np.linalg.inv(invertible)[..., depreciation]
    ratio = np.where(dies_out, summed[..., inflation] / summed[..., depreciation], np.nan)

    switches = view.switches("kappa") or view.switches("delta")
    if not switches and np.allclose(ratio, ratio[:, :1], rtol=1e-10, atol=0, equal_nan=True):
        return view.wrap(ratio[:, 0], {}, "long_run_passthrough")
    return view.wrap(ratio, {"regime": view.regimes}, "long_run_passthrough")
