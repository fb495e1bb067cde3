"""Responses, regimes and tests of a Markov-switching result (Marodin and Portugal, section 2.4)."""

from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array
from scipy import stats

from macrozoo import results
from macrozoo.analysis.draws import VARDraws, check_scaling, sample_dims
from macrozoo.errors import InputError, one_of, position, real_number, warn, whole_number
from macrozoo.inference.precision import float64
from macrozoo.inference.runner import bind, map_draws
from macrozoo.inference.var import impulse_responses
from macrozoo.models.ms_dsge.model import MSDSGE, solve_draws
from macrozoo.results import Estimate, Result

MATRICES = ("a_current", "a_expected", "a_lagged", "transition")
LONG_SAMPLE = 500  # periods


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
    scale = draws["shock_sd"]
    if size is not None:
        own_impact = np.einsum("drii->dri", impact)
        for in_regime in own_impact.swapaxes(0, 1):
            check_scaling(in_regime[:, shocks], draws.labels(shocks))
        scale = real_number(size, "size") / own_impact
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
    """How far prices rise in the end for each point of depreciation, with the surveys and the regime held fixed.

    It is the sum of inflation's responses to the exchange-rate shock, over the sum of depreciation's. In the paper's
    equations that is κ/δ. There is a ``regime`` dimension if κ or δ switches, or the regimes otherwise differ in it.
    A draw whose responses have no sum is NaN, with a warning.
    """
    draws = _draws(result)
    inflation, depreciation = draws.select(["inflation", "depreciation"], "variable")
    # A X_t = D X_(t−1) + ε_t, so the responses sum to (A − D)⁻¹ε if those of A⁻¹D die out.
    a_current = draws["a_current"]
    a_lagged = draws["a_lagged"]
    dies_out = np.abs(np.linalg.eigvals(np.linalg.solve(a_current, a_lagged))).max(axis=-1) < 1
    if not dies_out.all():
        warn(f"Responses do not die out in {1 - dies_out.mean():.1%} of the draws, whose long-run pass-through is NaN.")
    summed = np.linalg.inv(np.where(dies_out[..., None, None], a_current - a_lagged, np.eye(4)))[..., depreciation]
    ratio = np.where(dies_out, summed[..., inflation] / summed[..., depreciation], np.nan)
    switches = any("regime" in draws.data[name].dims for name in ("kappa", "delta") if name in draws.data)
    if not switches and np.allclose(ratio, ratio[:, :1], rtol=1e-10, atol=0, equal_nan=True):
        return draws.wrap(ratio[:, 0], {}, "long_run_passthrough")
    return draws.wrap(ratio, {"regime": draws.data["regime"].values}, "long_run_passthrough")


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


def regime_means(result: Result) -> pd.DataFrame:
    """The series' means in each regime and in the whole sample (the paper's section 2.4).

    Args:
        result: An estimate or a posterior of a switching model.

    Returns:
        A row for each regime and one for ``"all"``, with the number of ``periods`` and a column for each series, in
        the data's units. As in the paper, a period belongs to the regime with the highest smoothed probability.
    """
    chances = regime_probabilities(result)
    data = pd.DataFrame(results.group(result, "observed_data")["y"].to_pandas())
    likeliest = chances.idxmax(axis=1)
    parts = {regime: data[likeliest == regime] for regime in chances.columns} | {"all": data}
    table = pd.DataFrame({label: part.mean() for label, part in parts.items()}).T
    table.insert(0, "periods", [len(part) for part in parts.values()])
    return table.rename_axis(index="regime", columns=None)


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


def _model_of(estimate: Estimate) -> MSDSGE | None:
    """The model that gave an estimate, or None if it had equations of the user's own, which no result holds."""
    options = results.options(estimate)
    constant = estimate.groups["constant_data"]
    rows = np.hstack([estimate.groups["observed_data"]["y"].values, constant["surveys"].values])
    data = pd.DataFrame(np.vstack([constant["first_row"].values, rows]), columns=constant["series"].values)
    try:
        model = MSDSGE(
            data, options["switching"], sigma_floor=options["sigma_floor"], parameters=options.get("parameters")
        )
        same = np.isclose(model.loglik(estimate.params), estimate.loglik or np.nan, rtol=0, atol=1e-6)
    except InputError:
        return None
    return model if same else None


def equal_regimes_test(
    estimate: Estimate,
    parameter: str = "kappa",
    errors: str = "outer_product",
    *,
    replications: int = 199,
    seed: int = 0,
) -> pd.Series:
    """Test that a parameter is the same in both regimes.

    The paper's Wald test rejects far too often at its sample size, so the p-value comes from the bootstrap of
    :meth:`MSDSGE.equal_regimes_test`. For a model with its own ``equations``, call that method.

    Args:
        estimate: The result of ``MSDSGE.estimate``.
        parameter: A parameter that switches.
        errors: The covariance for the Wald statistic, ``"outer_product"`` or ``"hessian"``.
        replications: The number of bootstrap samples. With 0, ``pvalue`` is the χ² one, and warns in a short sample.
        seed: The bootstrap's seed.

    Returns:
        ``difference`` (regime 1 less regime 0), the Wald ``statistic``, the ``pvalue`` to use, the Wald test's
        ``chi2_pvalue``, and the ``likelihood_ratio`` that the bootstrap tests.
    """
    covariance = _covariance(estimate, errors)
    switching = [str(name) for name, value in estimate.params.items() if "regime" in value.dims]
    parameter = one_of(parameter, switching, "switching parameter")
    labels = [f"{parameter}[0]", f"{parameter}[1]"]
    contrast = np.array([-1, 1])
    difference = contrast @ estimate.params[parameter].values
    statistic = difference**2 / (contrast @ covariance.loc[labels, labels].to_numpy() @ contrast)
    chi2_pvalue = stats.chi2.sf(statistic, 1)

    pvalue = chi2_pvalue
    likelihood_ratio = np.nan
    periods = estimate.groups["observed_data"].sizes["date"]
    if parameter == "stay":
        model, advice = None, "There is no bootstrap for stay."
    elif not whole_number(replications, "replications", 0):
        model, advice = None, "Give replications, for a bootstrap p-value."
    else:
        model, advice = _model_of(estimate), "With your own equations, the model's equal_regimes_test bootstraps it."
    if model is not None:
        test = model.equal_regimes_test(parameter, replications, seed)
        pvalue = test.pvalue
        likelihood_ratio = test.statistic
    elif periods < LONG_SAMPLE:
        warn(f"With {periods} periods the χ² p-value is too small, and rejects many true nulls. {advice}")
    found = {
        "difference": difference,
        "statistic": statistic,
        "pvalue": pvalue,
        "chi2_pvalue": chi2_pvalue,
        "likelihood_ratio": likelihood_ratio,
    }
    return pd.Series(found, name=parameter)
