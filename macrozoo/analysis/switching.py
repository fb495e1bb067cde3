"""Responses, regimes and tests of a Markov-switching result (Marodin and Portugal, section 2.4)."""

from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array
from scipy import stats

from macrozoo import results
from macrozoo.analysis.draws import VARDraws, sample_dims
from macrozoo.errors import InputError, one_of, position, real_number, warn, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses
from macrozoo.models.ms_dsge.model import solve_draws
from macrozoo.results import Estimate, Result

MATRICES = ("a_current", "a_expected", "a_lagged", "transition")


def _everything(result: Result) -> xr.Dataset:
    params, derived = results.parameters(result), results.group(result, "derived")
    if "a_current" not in derived:
        raise InputError("This analysis needs the result of a Markov-switching model, such as MSDSGE.")
    return params.merge(derived, join="left", compat="override")


def _draws(result: Result) -> VARDraws:
    data = _everything(result)
    return VARDraws(data, [str(name) for name in data["variable"].values], tuple(sample_dims(data["a_current"])))


def _mean(array: xr.DataArray) -> xr.DataArray:
    return array.mean(sample_dims(array))


def _respond(horizon: int, omega: Array, impact: Array) -> Array:
    return jax.vmap(lambda one, start: impulse_responses(one[None], start, horizon))(omega, impact)


@float64
def regime_responses(
    result: Result,
    shock: Any = None,
    horizon: int = 20,
    size: float | None = None,
    *,
    expectations: str = "surveys",
    variables: Any = None,
    cumulative: bool = False,
) -> xr.DataArray:
    """Responses (chain, draw, regime, horizon, variable) along a path on which the regime does not change.

    ``expectations="surveys"`` holds the surveys fixed, as in the paper's Figure 4. ``"rational"`` uses the forward
    solution, in which agents know that the regime may change; draws that are not determinate are NaN, with a warning.
    The other arguments are those of :func:`irf`.
    """
    draws, horizon = _draws(result), whole_number(horizon, "horizon", 0)
    shocks, kept = draws.select(shock, "shock"), draws.select(variables, "variable")
    if one_of(expectations, ["surveys", "rational"], "kind of expectations") == "surveys":
        impact = np.linalg.inv(draws["a_current"])
        omega = impact @ draws["a_lagged"]
    else:
        found, verdict = solve_draws({name: draws[name] for name in MATRICES})
        if not verdict.determinate.any():
            raise InputError(
                "The model is not determinate at these parameters, so it has no unique rational responses."
            )
        if not verdict.determinate.all():
            warn(f"{1 - verdict.determinate.mean():.1%} of the draws are not determinate. Their responses are NaN.")
        omega, impact = (
            np.where(verdict.determinate[:, None, None, None], x, np.nan) for x in (found.omega, found.impact)
        )
    scale = draws["shock_sd"] if size is None else real_number(size, "size") / np.einsum("drii->dri", impact)
    values = map_draws(bind(_respond, horizon), (omega, (impact * scale[:, :, None])[..., shocks]), together=True)
    coords: dict[str, Any] = {"regime": draws.data["regime"].values, "horizon": np.arange(horizon + 1)}
    coords |= {"variable": draws.labels(kept), "shock": draws.labels(shocks)}
    responses = draws.wrap((values.cumsum(axis=2) if cumulative else values)[:, :, :, kept], coords, "response")
    return responses.isel(shock=0) if shock is not None and np.ndim(shock) == 0 else responses


@float64
def determinacy(result: Result) -> xr.Dataset:
    """``converged``, ``stable``, ``determinate`` and the two radii of the forward solution, for each draw."""
    draws = _draws(result)
    found, verdict = solve_draws({name: draws[name] for name in MATRICES})
    return xr.Dataset({k: draws.wrap(v, {}, k) for k, v in {"converged": found.converged, **verdict._asdict()}.items()})


def long_run_passthrough(result: Result) -> xr.DataArray:
    """κ/δ: the sum of inflation's responses to one period's depreciation, with the surveys held fixed."""
    params = results.parameters(result, "kappa", "delta")
    return (params["kappa"] / params["delta"]).rename("long_run_passthrough")


def regime_durations(result: Result) -> xr.DataArray:
    """Expected periods in each regime, 1/(1 − stay)."""
    return (1 / (1 - results.parameters(result, "stay")["stay"])).rename("duration")


def regime_probabilities(result: Result, *, filtered: bool = False) -> pd.DataFrame:
    """Date × regime, given the whole sample or, if ``filtered``, the past. A posterior gives their means."""
    name = "filtered_probability" if filtered else "regime_probability"
    return pd.DataFrame(_mean(_everything(result)[name]).transpose("date", "regime").to_pandas())


def regime_episodes(result: Result, regime: int = 1, threshold: float = 0.5) -> pd.DataFrame:
    """Runs of periods in which ``regime`` has a smoothed probability above ``threshold`` (the paper's Table 9).

    ``inflation`` is the sum over the episode, in the data's units, which compounds log changes exactly.
    """
    chances = regime_probabilities(result)
    inside = chances.iloc[:, position(regime, chances.columns, "regime")] > real_number(threshold, "threshold")
    data = pd.DataFrame(results.group(result, "observed_data")["y"].to_pandas())
    rows = [
        (part.index[0], part.index[-1], len(part), part["depreciation"].max(), part["inflation"].sum())
        for _, part in data[inside].groupby((~inside).cumsum()[inside])
    ]
    table = pd.DataFrame(rows, columns=["start", "end", "periods", "largest_depreciation", "inflation"])
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="episode"))


def residual_tests(result: Result, lags: int = 20) -> pd.DataFrame:
    """By equation: R², and tests of the standardised residuals (Tables 7 and 8). Columns ending in ``_p`` are p-values.

    Residuals are averaged over regimes by their smoothed probabilities. ``ljung_box_2_p`` takes two lags and one
    degree of freedom for the equation's own lag.
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox

    data, y = _everything(result), results.group(result, "observed_data")["y"]
    lags = min(whole_number(lags, "lags"), y.sizes["date"] - 1)
    rows = {}
    for name, e in _mean(data["standard_residual"]).to_pandas().items():
        rows[name] = {
            "r_squared": 1
            - float((_mean(data["residual"]).sel(equation=name) ** 2).mean() / y.sel(variable=name).var()),
            "ljung_box_p": acorr_ljungbox(e, [lags])["lb_pvalue"].item(),
            "ljung_box_2_p": acorr_ljungbox(e, [2], model_df=1)["lb_pvalue"].item(),
            "skewness": stats.skew(e),
            "kurtosis": stats.kurtosis(e, fisher=False),
            "jarque_bera_p": stats.jarque_bera(e).pvalue,
            "squares_ljung_box_p": acorr_ljungbox(e**2, [lags])["lb_pvalue"].item(),
        }
    return pd.DataFrame(rows).T.rename_axis("equation")


def _covariance(estimate: Estimate, errors: str = "outer_product") -> pd.DataFrame:
    if not isinstance(estimate, Estimate) or "covariance" not in estimate.groups:
        raise InputError("This needs the result of MSDSGE.estimate().")
    return pd.DataFrame(
        estimate.groups["covariance"][one_of(errors, ["outer_product", "hessian"], "errors")].to_pandas()
    )


def schwarz(estimate: Estimate) -> float:
    """The log likelihood less (k/2)·log T, as in the paper's Table 5. Higher is better."""
    count = len(_covariance(estimate))
    return float(estimate.loglik - count / 2 * np.log(estimate.groups["observed_data"].sizes["date"]))


def equal_regimes_test(estimate: Estimate, parameter: str = "kappa", errors: str = "outer_product") -> pd.Series:
    """The Wald test that a parameter is the same in both regimes, given that something else switches."""
    covariance = _covariance(estimate, errors)
    one_of(
        parameter,
        [str(name) for name, value in estimate.params.items() if "regime" in value.dims],
        "switching parameter",
    )
    labels, contrast = [f"{parameter}[0]", f"{parameter}[1]"], np.array([-1, 1])
    gap = contrast @ estimate.params[parameter].values
    statistic = gap**2 / (contrast @ covariance.loc[labels, labels].to_numpy() @ contrast)
    return pd.Series({"difference": gap, "statistic": statistic, "pvalue": stats.chi2.sf(statistic, 1)}, name=parameter)
