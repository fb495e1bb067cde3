"""Whether a model's residuals are serially correlated."""

import numpy as np
import pandas as pd
from scipy import stats

from macrozoo.analysis.var import residuals as of_var
from macrozoo.errors import InputError, warn, whole_number
from macrozoo.language import say
from macrozoo.results import Result, protocols
from macrozoo.results.views import SwitchingView, VARView
from macrozoo.results.views.base import evenly_spaced

MOST_DRAWS = 400


def _usable_lags(lags: int, periods: int) -> int:
    if periods < 3:
        raise InputError(f"Autocorrelations need at least 3 dates, and the result has {periods}.")
    return min(whole_number(lags, "lags"), periods - 1)


def _autocorrelations(residuals: np.ndarray, lags: int) -> np.ndarray:
    """(..., lag, equation), of residuals (..., date, equation)."""
    centred = residuals - residuals.mean(axis=-2, keepdims=True)
    products = [(centred[..., lag:, :] * centred[..., :-lag, :]).sum(axis=-2) for lag in range(1, lags + 1)]
    return np.stack(products, axis=-2) / (centred**2).sum(axis=-2, keepdims=True)


def residual_autocorrelations(result: Result, lags: int = 12) -> pd.DataFrame:
    """Each equation's residual correlogram (Bertanha and Haddad; Marodin and Portugal, Figure 2).

    Args:
        result: A VAR, whose reduced-form residuals are used, or a switching model, whose standardised ones are.
            A posterior gives the residuals' means. Any change in the size of a VAR's shocks is taken out.
        lags: The longest lag.

    Returns:
        A row for each lag and a column for each equation. ``attrs["periods"]`` is the sample's length T. White noise
        has a standard error of 1/√T, and fitted residuals have a smaller one at the model's own lags.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> table = mz.residual_autocorrelations(result, lags=4)
        >>> table.shape, table.attrs["periods"]
        ((4, 3), 48)
    """
    if SwitchingView.holds(result):
        switching = SwitchingView.of(result)
        switching.require_consecutive()
        residuals = pd.DataFrame(switching.mean("standard_residual").to_pandas())
    else:
        residuals = of_var.at_the_mean(VARView.of(result))
    lags = _usable_lags(lags, len(residuals))
    index = pd.RangeIndex(1, lags + 1, name="lag")
    table = pd.DataFrame(_autocorrelations(residuals.to_numpy(), lags), index, residuals.columns)
    table.attrs["periods"] = len(residuals)
    return table


def _weights(periods: int, lags: int) -> np.ndarray:
    return periods * (periods + 2) / (periods - np.arange(1, lags + 1))


def _statistic(residuals: np.ndarray, lags: int) -> np.ndarray:
    """Q = T(T + 2) Σ_l r_l²/(T − l), for each equation."""
    return _weights(residuals.shape[-2], lags) @ _autocorrelations(residuals, lags) ** 2


def _bootstrap_pvalues(result: Result, statistic: np.ndarray, lags: int, replications: int, seed: int) -> np.ndarray:
    if VARView.of(result).attribute("sur_rounds", 1) > 1:
        warn(
            say(
                "The Ljung-Box bootstrap repeats two-step SUR, so its p-values are only rough for an iterated estimate."
            )
        )
    model = protocols.model_of(result, inherited=True)
    samples = model.null_residuals(whole_number(replications, "replications"), whole_number(seed, "seed", 0))
    in_our_order = model.data.columns.get_indexer(VARView.of(result).names)
    replicated = _statistic(samples, lags)[:, in_our_order]
    return (1 + (replicated >= statistic).sum(axis=0)) / (1 + np.isfinite(replicated).sum(axis=0))


def _posterior_pvalues(var: VARView, residuals: np.ndarray, statistic: np.ndarray, lags: int) -> np.ndarray:
    """From a χ² that allows for as many coefficients as the prior lets the data fit.

    Fitting takes from the covariance of the scaled autocorrelations, which is otherwise I, just what the uncertainty
    of the coefficients would add to it (Pierce 1982). Q is then a sum of χ²₁ variates, weighted by the eigenvalues of
    what is left, and Satterthwaite's scaled χ² has the same mean and variance.
    """
    each = of_var.on_draws(var, evenly_spaced(var.count, MOST_DRAWS))
    periods = len(residuals)
    pvalues = []
    fitted_coefficients = []
    for i, column in enumerate((residuals - residuals.mean(axis=0)).T):
        variance = column.var()
        changes = (each[..., i] - each[..., i].mean(axis=0)) / np.sqrt(len(each))
        fitted = min((changes**2).sum() / variance, periods - 1)
        past = np.column_stack([np.pad(column[:-lag], (lag, 0)) for lag in range(1, lags + 1)])
        moves = changes @ past * np.sqrt(_weights(periods, lags)) / (periods * variance)
        left = np.linalg.eigvalsh(np.eye(lags) - moves.T @ moves).clip(1e-6) * periods / (periods - fitted)
        scale = (left**2).sum() / left.sum()
        pvalues.append(stats.chi2.sf(statistic[i] / scale, left.sum() / scale))
        fitted_coefficients.append(fitted)
    order = var.lags
    if lags <= 2 * order or max(fitted_coefficients) > periods / 10:
        warn(
            say(
                "The Ljung-Box p-values are unreliable, since an equation fits about {coefficients:.0f} coefficients "
                "to {periods} periods and the test has {lags} lags to the model's {order}. They need ten periods for "
                "each coefficient, and more than twice the model's lags.",
                coefficients=max(fitted_coefficients),
                periods=periods,
                lags=lags,
                order=order,
            )
        )
    return np.array(pvalues)


def ljung_box(result: Result, lags: int = 12, *, replications: int = 99, seed: int = 0) -> pd.DataFrame:
    """The Ljung-Box test that a VAR's residuals have no autocorrelation.

    Fitted residuals look whiter than the errors do, so the textbook χ² with ``lags`` degrees of freedom hardly ever
    rejects. A spatial estimate's p-values come from a parametric bootstrap. A posterior's, and another estimate's,
    come from a χ² with corrected degrees of freedom.

    Args:
        result: A fitted or estimated VAR. A posterior is tested at its mean.
        lags: How many autocorrelations enter the statistic.
        replications: The number of bootstrap samples. The smallest p-value is 1/(``replications`` + 1).
        seed: The bootstrap's seed.

    Returns:
        ``statistic`` and ``pvalue``, for each equation.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> mz.ljung_box(result, lags=4).index.tolist()
        ['gdp', 'inflation', 'rate']
    """
    var = VARView.of(result)
    residuals = of_var.at_the_mean(var)
    lags = _usable_lags(lags, len(residuals))
    statistic = _statistic(residuals.to_numpy(), lags)
    if not var.is_estimate:
        pvalue = _posterior_pvalues(var, residuals.to_numpy(), statistic, lags)
    elif protocols.offers(result, protocols.BootstrapsResiduals, inherited=True):
        var.require_whole("date")
        pvalue = _bootstrap_pvalues(result, statistic, lags, replications, seed)
    elif lags > var.lags:
        pvalue = stats.chi2.sf(statistic, lags - var.lags)
    else:
        raise InputError(f"The test needs more than the model's own {var.lags} lags. Give a larger lags=.")
    return pd.DataFrame({"statistic": statistic, "pvalue": pvalue}, residuals.columns)
