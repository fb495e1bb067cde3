"""Tests of a switching model: of its residuals, and of whether its regimes differ."""

import numpy as np
import pandas as pd
from scipy import stats

from macrozoo.errors import InputError, one_of, warn, whole_number
from macrozoo.language import say
from macrozoo.results import Estimate, Result, protocols
from macrozoo.results.views import SwitchingView

LONG_SAMPLE = 500  # periods


def _ljung_box(values: pd.Series, lags: int, fitted: int = 0) -> float:
    from statsmodels.stats.diagnostic import acorr_ljungbox

    return acorr_ljungbox(values, [lags], model_df=fitted)["lb_pvalue"].item()


def residual_tests(result: Result, lags: int = 20) -> pd.DataFrame:
    """Test each equation's standardised residuals (the paper's Tables 7 and 8).

    The residuals are averaged over the regimes by their smoothed probabilities.

    Args:
        result: An estimate or a posterior of a switching model.
        lags: How many autocorrelations enter the Ljung-Box tests.

    Returns:
        A row for each equation, with its R² and its residuals' moments. The columns that end in ``_p`` are p-values.
        ``ljung_box_2_p`` takes two lags, and gives up one degree of freedom for the equation's own lag.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> list(mz.residual_tests(estimate).index)
        ['inflation', 'output_gap', 'rate', 'depreciation']

    References:
        Marodin and Portugal (2016), Tables 7 and 8.
    """
    view = SwitchingView.of(result)
    view.require_consecutive()
    observed = view.observed()
    if len(observed) < 3:
        raise InputError(f"The tests need at least 3 dates, and the result has {len(observed)}.")
    residuals = view.mean("residual").to_pandas()
    lags = min(whole_number(lags, "lags"), len(observed) - 1)
    rows = {}
    for name, standardised in view.mean("standard_residual").to_pandas().items():
        rows[name] = {
            "r_squared": 1 - (residuals[name] ** 2).mean() / observed[name].var(ddof=0),
            "ljung_box_p": _ljung_box(standardised, lags),
            "ljung_box_2_p": _ljung_box(standardised, 2, fitted=1),
            "skewness": stats.skew(standardised),
            "kurtosis": stats.kurtosis(standardised, fisher=False),
            "jarque_bera_p": stats.jarque_bera(standardised).pvalue,
            "squares_ljung_box_p": _ljung_box(standardised**2, lags),
        }
    return pd.DataFrame(rows).T.rename_axis("equation")


def schwarz(estimate: Estimate) -> float:
    """Compute Schwarz's criterion, the log likelihood less (k/2)·log T (the paper's Table 5).

    Args:
        estimate: The estimate of a switching model, with k parameters and T periods.

    Returns:
        The criterion. Higher is better.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> mz.schwarz(estimate) < estimate.loglik
        True

    References:
        Marodin and Portugal (2016), Table 5.
    """
    view = SwitchingView.of(estimate)
    parameters = len(view.covariance())
    return float(estimate.loglik - parameters / 2 * np.log(view.fitted_size("date")))


def _wald_test(view: SwitchingView, parameter: str, errors: str) -> tuple[float, float]:
    """The difference d between the regimes, and d²/var(d)."""
    view.require_whole("regime")
    labels = [f"{parameter}[0]", f"{parameter}[1]"]
    contrast = np.array([-1, 1])
    difference = contrast @ view.by_regime(parameter)[0]
    variance = contrast @ view.covariance(errors).loc[labels, labels].to_numpy() @ contrast
    return difference, difference**2 / variance


def _bootstrap(estimate: Estimate, parameter: str, replications: int, seed: int) -> tuple[float, float] | str:
    """The bootstrap's p-value and likelihood ratio, or a sentence that says why there is none."""
    if parameter == "stay":
        return say("There is no bootstrap for stay.")
    if not whole_number(replications, "replications", 0):
        return say("Give replications, for a bootstrap p-value.")
    try:
        model = protocols.model_of(estimate, inherited=True)
    except InputError as error:
        return say("{error} The model's own equal_regimes_test gives a bootstrap p-value.", error=error)
    test = model.equal_regimes_test(parameter, replications, seed)
    return test.pvalue, test.statistic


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
    `MSDSGE.equal_regimes_test`. For a model with its own ``equations``, call that method.

    Args:
        estimate: The result of ``MSDSGE.estimate``.
        parameter: A parameter that switches.
        errors: The covariance for the Wald statistic, ``"outer_product"`` or ``"hessian"``.
        replications: The number of bootstrap samples. With 0, ``pvalue`` is the χ² one, and warns in a short sample.
        seed: The bootstrap's seed.

    Returns:
        ``difference`` (regime 1 less regime 0), the Wald ``statistic``, the ``pvalue`` to use, the Wald test's
        ``chi2_pvalue``, and the ``likelihood_ratio`` that the bootstrap tests.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> list(mz.equal_regimes_test(estimate, "kappa", replications=19).index)
        ['difference', 'statistic', 'pvalue', 'chi2_pvalue', 'likelihood_ratio']
    """
    view = SwitchingView.of(estimate)
    view.covariance(errors)  # refuses a posterior
    parameter = one_of(parameter, view.switching, "switching parameter")
    difference, statistic = _wald_test(view, parameter, errors)
    chi2_pvalue = stats.chi2.sf(statistic, 1)

    bootstrap = _bootstrap(estimate, parameter, replications, seed)
    if isinstance(bootstrap, str):
        pvalue = chi2_pvalue
        likelihood_ratio = np.nan
        periods = view.fitted_size("date")
        if periods < LONG_SAMPLE:
            warn(
                say(
                    "With {periods} periods the χ² p-value is too small, and rejects many true nulls. {bootstrap}",
                    periods=periods,
                    bootstrap=bootstrap,
                )
            )
    else:
        pvalue, likelihood_ratio = bootstrap
    found = {
        "difference": difference,
        "statistic": statistic,
        "pvalue": pvalue,
        "chi2_pvalue": chi2_pvalue,
        "likelihood_ratio": likelihood_ratio,
    }
    return pd.Series(found, name=parameter)
