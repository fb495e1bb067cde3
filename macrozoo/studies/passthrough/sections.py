"""The sections of the report, in the order in which they appear. The tests of the regimes have their own file."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from macrozoo import plots, results
from macrozoo.analysis.bands import bands, median
from macrozoo.analysis.residuals import residual_autocorrelations
from macrozoo.analysis.switching.regimes import regime_durations, regime_episodes, regime_means, regime_probabilities
from macrozoo.analysis.switching.responses import long_run_passthrough, regime_responses
from macrozoo.analysis.switching.specification import residual_tests
from macrozoo.analysis.tables import describe_series, parameter_table, unit_root_tests
from macrozoo.studies.passthrough import names
from macrozoo.studies.passthrough.fitting import Fits
from macrozoo.studies.passthrough.settings import Specification
from macrozoo.studies.report import Report
from macrozoo.studies.tables import (
    ESTIMATE_HEADINGS,
    POSTERIOR_HEADINGS,
    UNIT_ROOT_HEADINGS,
    by_quantile,
    with_trend_in_words,
)
from macrozoo.studies.wording import capitalised, in_words, number, sample

AUTOCORRELATION_LAGS = 20
NORMALITY_HEADINGS = {"skewness": "Skewness", "kurtosis": "Kurtosis", "jarque_bera_p": "Jarque-Bera p-value"}


def findings(report: Report, fits: Fits) -> None:
    """Say how much of a depreciation reaches prices in each regime, and how long the regimes last."""
    report.summary = parameter_table(fits.posterior)["median"].rename("posterior median of each parameter")
    first, second = names.regimes(fits.model)
    passthrough = long_run_passthrough(fits.posterior)
    if "regime" in passthrough.dims:
        in_first = passthrough.sel(regime=0)
        in_second = passthrough.sel(regime=1)
        chance_of_higher = float((in_second > in_first).mean())
        report.findings += [
            f"In the long run, a depreciation of 1% changes prices by {_median(in_first)} in {first}, and by "
            f"{_median(in_second)} in {second}.",
            f"Pass-through is higher in {second} with a posterior probability of {chance_of_higher:.2f}. Its 90% "
            f"interval is {_interval(in_first)} in {first}, and {_interval(in_second)} in {second}.",
        ]
        _lead_figure(report, {first: in_first, second: in_second})
    else:
        report.findings += [
            f"In the long run, a depreciation of 1% changes prices by {_median(passthrough)} in both regimes.",
            f"That is the posterior median, with a 90% interval of {_interval(passthrough)}.",
        ]
        _lead_figure(report, {"both regimes": passthrough})
    durations = median(regime_durations(fits.posterior)).values
    report.findings.append(
        f"{names.how_regimes_differ(fits.model)} A spell is expected to last {durations[0]:.1f} {fits.period}s in "
        f"{first}, and {durations[1]:.1f} in {second}."
    )


def _lead_figure(report: Report, by_regime: dict[str, xr.DataArray]) -> None:
    """Draw the median and the intervals of the long-run pass-through, from its draws in each regime."""
    levels = {"change": 0.5, "change_q05": 0.05, "change_q16": 0.16, "change_q84": 0.84, "change_q95": 0.95}
    rows = {capitalised(name): draws.quantile(list(levels.values())).values for name, draws in by_regime.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=list(levels))
    figure = plots.ranking(table, "change", "long-run change in prices after a depreciation of 1%, in percent")
    figure.set_figheight(2.2)
    report.figure(
        figure,
        "Each point is the posterior median of the long-run pass-through. The lines are 68% and 90% intervals.",
        name="long_run_passthrough",
        lead=True,
    )


def _median(percent: xr.DataArray) -> str:
    return f"{number(float(percent.median()))}%"


def _interval(percent: xr.DataArray) -> str:
    low, high = percent.quantile([0.05, 0.95]).values
    return f"{number(low)}% to {number(high)}%"


def regimes(report: Report, fits: Fits) -> None:
    """Show when each regime held, and what the series did in it (the paper's Table 9)."""
    first, second = names.regimes(fits.model)
    report.section("Regimes", names.how_regimes_differ(fits.model))
    report.figure(
        plots.regimes(fits.posterior),
        f"The top panel shows the posterior probability of {second}. The smoothed probability uses the whole sample, "
        f"and the filtered one only the data up to each date. Below it, a {fits.period} is shaded if it is more likely "
        "than not to be in that regime.",
    )
    report.csv("regime_probabilities", regime_probabilities(fits.posterior).add_prefix("regime_"))

    periods = f"{fits.period.capitalize()}s"
    report.table(
        "episodes",
        regime_episodes(fits.posterior),
        f"Each row is an unbroken spell of {second}. Depreciation and inflation are in the data's own units.",
        headings={
            "episode": "Episode",
            "start": "Start",
            "end": "End",
            "periods": periods,
            "largest_depreciation": "Largest depreciation",
            "inflation": "Total inflation",
        },
    )
    means = regime_means(fits.posterior)
    report.table(
        "regime_means",
        means,
        f"These are the series' means in each regime. A {fits.period} is counted in the regime that is more probable.",
        means.rename(index={0: capitalised(first), 1: capitalised(second), "all": "The whole sample"}),
        headings=names.SERIES | {"regime": "Regime", "periods": periods},
    )


def estimates(report: Report, fits: Fits) -> None:
    """Tabulate the posterior and both maximum-likelihood estimates (the paper's Table 4)."""
    report.section("Estimates", "The size of a shock is its standard deviation, in the data's own units.")
    labels = names.parameters(fits.model)

    posterior = parameter_table(fits.posterior)
    report.table(
        "posterior",
        posterior,
        "This is the posterior of the switching model.",
        posterior.rename(index=labels),
        headings=POSTERIOR_HEADINGS,
    )
    switching = parameter_table(fits.estimate)
    report.table(
        "estimates",
        switching,
        "These are the switching model's maximum-likelihood estimates. As in the paper, the first standard error and "
        "the p-value come from the outer product of the scores. A p-value means little for a parameter at a bound.",
        switching.rename(index=labels),
        headings=ESTIMATE_HEADINGS,
    )
    linear = parameter_table(fits.linear_estimate)
    report.table(
        "linear_estimates",
        linear,
        "These are the maximum-likelihood estimates of the linear model, which has only one regime.",
        linear.rename(index=labels),
        headings=ESTIMATE_HEADINGS,
    )


def residuals(report: Report, fits: Fits) -> None:
    """Test both models' residuals, and draw the switching model's correlogram (the paper's Tables 7 and 8)."""
    report.section(
        "Residuals",
        "A small Ljung-Box p-value means that an equation's standardised residuals, or their squares, are "
        "autocorrelated. A small Jarque-Bera p-value means that they are not normal.",
    )
    headings = NORMALITY_HEADINGS | {
        "equation": "Equation",
        "r_squared": "R²",
        "ljung_box_p": "Ljung-Box p-value",
        "ljung_box_2_p": "Ljung-Box p-value, two lags only",
        "squares_ljung_box_p": "Ljung-Box p-value of the squares",
    }
    for name, estimate in {"switching": fits.estimate, "linear": fits.linear_estimate}.items():
        table = residual_tests(estimate)
        report.table(
            f"residuals_{name}",
            table,
            f"These are the residuals of the {name} model, at its maximum-likelihood estimates.",
            table.rename(index=names.SERIES),
            headings=headings,
        )
    autocorrelations = residual_autocorrelations(fits.estimate, AUTOCORRELATION_LAGS)
    report.figure(
        plots.autocorrelations(autocorrelations.rename(columns=names.SERIES)),
        "Each panel shows the autocorrelations of one equation's standardised residuals in the switching model. White "
        "noise stays between the dashed lines 95% of the time.",
    )
    report.csv("residual_autocorrelations", autocorrelations)


def responses(report: Report, spec: Specification, fits: Fits) -> None:
    """Draw the responses in each regime, with the surveys held fixed (Figure 4) and under rational expectations."""
    report.section(
        "Responses",
        "Each row of a figure is one series, and each column is one shock. A shock has a size of one standard "
        "deviation, and the regime is assumed not to change after it.",
    )
    with_surveys_fixed = regime_responses(fits.posterior, None, spec.horizon)
    report.figure(
        _responses_by_regime(with_surveys_fixed, fits),
        "Here expectations do not react, since the surveys are held fixed. The lines are posterior medians, with 68% "
        "bands.",
    )
    report.csv("responses", by_quantile(bands(with_surveys_fixed)))

    solution = fits.model.solve(fits.estimate.params)
    if not solution.converged:
        report.text(
            "At the maximum-likelihood estimates, the forward method for rational expectations does not converge. The "
            "equilibrium is therefore not determinate, and there are no responses under rational expectations to show."
        )
        return
    verdict = "determinate" if solution.determinate else "not determinate, so its responses are not shown"
    report.text(
        f"At the maximum-likelihood estimates, the equilibrium under rational expectations is {verdict}. The forward "
        f"method converges, with spectral radii of {solution.omega_radius:.4f} for the solution's own dynamics and "
        f"{solution.f_radius:.4f} for bubbles. Determinacy needs the first to be below 1, and the second at most 1."
    )
    if solution.determinate:
        rational = regime_responses(fits.estimate, None, spec.horizon, expectations="rational")
        report.figure(
            _responses_by_regime(rational, fits),
            "Here expectations are rational, and the parameters are at their maximum-likelihood estimates.",
        )


def _responses_by_regime(paths: xr.DataArray, fits: Fits) -> Figure:
    """Draw a panel for each series and shock, with a line for each regime."""
    panels = paths.stack(panel=("variable", "shock"))
    titles = [f"{names.SERIES[series]},\n{names.SHOCKS[shock]} shock" for series, shock in panels.indexes["panel"]]
    panels = panels.drop_vars(["panel", "variable", "shock"]).assign_coords(panel=titles).rename(panel="variable")
    by_regime = {name: panels.sel(regime=regime) for regime, name in enumerate(names.regimes(fits.model))}
    return plots.responses(by_regime, xlabel=f"{fits.period}s after the shock")


def data(report: Report, fits: Fits) -> None:
    """Draw and describe the six series, and test them for unit roots (the paper's Tables 1 and 2)."""
    series = fits.model.data
    report.section("Data")
    report.figure(
        plots.series(series.rename(columns=names.SERIES)), "These are the six series that the model is given."
    )
    described = describe_series(series)
    headings = {
        "series": "Series",
        "mean": "Mean",
        "median": "Median",
        "max": "Maximum",
        "min": "Minimum",
        "sd": "Standard deviation",
        "jarque_bera": "Jarque-Bera statistic",
    }
    report.table(
        "descriptive",
        described,
        "A normal series has a skewness of 0 and a kurtosis of 3. A small Jarque-Bera p-value rejects normality.",
        described.rename(index=names.SERIES),
        headings=headings | NORMALITY_HEADINGS,
    )
    tests = unit_root_tests(series)
    report.table(
        "unit_roots",
        tests,
        "Both tests have a unit root as their null hypothesis, so a small p-value means that the series is stationary.",
        with_trend_in_words(tests).rename(index=names.SERIES),
        headings=UNIT_ROOT_HEADINGS,
    )


def diagnostics(report: Report, fits: Fits) -> None:
    """Describe the model, and check that the chains have mixed."""
    parameters = results.parameters(fits.posterior).drop_vars("regime_probability")
    diverging = float(results.group(fits.posterior, "sample_stats")["diverging"].mean())
    switching = in_words(f"the {names.PARAMETERS[name]}" for name in fits.model.switching)
    report.diagnostics(
        {str(name): draws for name, draws in parameters.items()},
        f"The model explains {sample(fits.model.data.index[1:])}. Its regimes differ in {switching}. The sampler "
        f"diverged in {diverging:.1%} of its draws.",
        labels=names.parameters(fits.model),
    )
