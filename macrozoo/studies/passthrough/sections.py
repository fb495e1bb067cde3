"""The sections of the report, in the order in which they appear. The tests of the regimes have their own file."""

import functools

import xarray as xr
from matplotlib.figure import Figure

from macrozoo import plots, results
from macrozoo.analysis.bands import bands
from macrozoo.analysis.residuals import residual_autocorrelations
from macrozoo.analysis.switching.regimes import regime_episodes, regime_means, regime_probabilities
from macrozoo.analysis.switching.responses import regime_responses
from macrozoo.analysis.switching.specification import residual_tests
from macrozoo.analysis.tables import describe_series, parameter_table, unit_root_tests
from macrozoo.language import Phrase, say, spoken
from macrozoo.studies.passthrough import names
from macrozoo.studies.passthrough.fitting import Fits
from macrozoo.studies.passthrough.names import SeriesWords
from macrozoo.studies.passthrough.settings import Specification
from macrozoo.studies.report import Report
from macrozoo.studies.tables import (
    ESTIMATE_HEADINGS,
    POSTERIOR_HEADINGS,
    UNIT_ROOT_HEADINGS,
    by_quantile,
    with_trend_in_words,
)
from macrozoo.studies.wording import (
    after_the_shock,
    capitalised,
    date_in_words,
    fixed,
    in_words,
    paragraph,
    percent,
    period_word,
)

AUTOCORRELATION_LAGS = 20


def regimes(report: Report, fits: Fits, words: SeriesWords) -> None:
    """Show when each regime held, and what the series did in it (the paper's Table 9)."""
    first, second = names.regimes(fits.model)
    numbering = say(
        "In CSV files and saved results, the {first} has the number 0, and the {second} the number 1.",
        first=first,
        second=second,
    )
    report.section(say("Regimes"), paragraph(names.how_regimes_differ(fits.model), numbering))

    figure = plots.regimes(fits.posterior)
    top, *below = figure.axes
    names.set_ylabel(top, say("Probability of the {regime}", regime=second))
    for axes, name in zip(below, ("inflation", "depreciation"), strict=True):
        names.set_ylabel(axes, words.labels[name], words.units[name])
    caption = say(
        "The top panel shows the posterior probability of the {regime}. The smoothed probability uses the whole "
        "sample, and the filtered one only the data up to each date. Below it, a {period} is shaded if it is more "
        "likely than not to be in that regime.",
        regime=second,
        period=period_word(fits.period),
    )
    report.figure(figure, caption, name="regime_probabilities")
    report.csv("regime_probabilities", regime_probabilities(fits.posterior).add_prefix("regime_"))

    plural = f"{fits.period}s"
    periods = capitalised(spoken(Phrase(plural)))
    _episodes(report, fits, words, periods)
    means = regime_means(fits.posterior)
    report.table(
        "regime_means",
        means,
        say(
            "These are the series' means in each regime. A {period} is counted in the regime that is more probable.",
            period=period_word(fits.period),
        ),
        means.rename(index={0: capitalised(first), 1: capitalised(second), "all": say("The whole sample")}),
        headings=words.with_units() | {"regime": say("Regime"), "periods": periods},
    )


def _episodes(report: Report, fits: Fits, words: SeriesWords, periods: str) -> None:
    second = names.regimes(fits.model)[1]
    episodes = regime_episodes(fits.posterior)
    if episodes.empty:
        report.text(say("On no date is the {regime} more likely than not.", regime=second))
        report.csv("episodes", episodes)
        return
    as_period = functools.partial(date_in_words, period=fits.period)
    report.table(
        "episodes",
        episodes,
        say("Each row is an unbroken spell of the {regime}, with what happened in it.", regime=second),
        episodes.assign(start=episodes["start"].map(as_period), end=episodes["end"].map(as_period)),
        headings={
            "episode": say("Episode"),
            "start": say("Start"),
            "end": say("End"),
            "periods": periods,
            "largest_depreciation": names.with_unit(say("Largest depreciation"), words.units["depreciation"]),
            "inflation": names.with_unit(say("Sum of the inflation rates"), words.units["inflation"]),
        },
    )


def responses(report: Report, spec: Specification, fits: Fits, words: SeriesWords) -> None:
    """Draw the responses in each regime, with the surveys held fixed (Figure 4) and under rational expectations."""
    report.section(
        say("Responses"),
        say("Each shock has a size of one standard deviation, and the regime is assumed not to change after it."),
    )
    layout = say(
        "Each row is one series, each column one shock, and each colour one regime. A line above zero means that the "
        "shock raises the series. Where only one colour shows, the regimes coincide."
    )
    with_surveys_fixed = regime_responses(fits.posterior, None, spec.horizon)
    caption = say(
        "Expectations do not react here, since the surveys are held fixed. The lines are posterior medians, with 68% "
        "bands."
    )
    report.figure(_responses_by_regime(with_surveys_fixed, fits, words), paragraph(layout, caption), name="responses")
    report.csv("responses", by_quantile(bands(with_surveys_fixed)))

    solution = fits.model.solve(fits.estimate.params)
    if not solution.converged:
        report.text(
            say(
                "At the maximum-likelihood estimates, the forward method for rational expectations does not converge. "
                "The equilibrium is therefore not determinate, and there are no responses under rational expectations "
                "to show."
            )
        )
        return
    if solution.determinate:
        verdict = say(
            "At the maximum-likelihood estimates, the equilibrium under rational expectations is determinate."
        )
    else:
        verdict = say(
            "At the maximum-likelihood estimates, the equilibrium under rational expectations is not determinate, so "
            "its responses are not shown."
        )
    radii = say(
        "The forward method converges, with spectral radii of {own} for the solution's own dynamics and {bubbles} for "
        "bubbles. Determinacy needs the first to be below 1, and the second at most 1.",
        own=fixed(solution.omega_radius, 4),
        bubbles=fixed(solution.f_radius, 4),
    )
    report.text(paragraph(verdict, radii))
    if solution.determinate:
        rational = regime_responses(fits.estimate, None, spec.horizon, expectations="rational")
        caption = say("Expectations are rational here, and the parameters are at their maximum-likelihood estimates.")
        report.figure(
            _responses_by_regime(rational, fits, words), paragraph(layout, caption), name="rational_responses"
        )


def _responses_by_regime(paths: xr.DataArray, fits: Fits, words: SeriesWords) -> Figure:
    """Draw a panel for each series and shock, with a line for each regime."""
    stacked = paths.stack(panel=("variable", "shock"))
    pairs = list(stacked.indexes["panel"])
    panels = stacked.drop_vars(["panel", "variable", "shock"]).rename(panel="variable")
    by_regime = {name: panels.sel(regime=regime) for regime, name in enumerate(names.regimes(fits.model))}
    figure = plots.responses(by_regime, xlabel=after_the_shock(fits.period))
    for axes, (series, shock) in zip(figure.axes, pairs, strict=True):
        names.set_title(axes, words.labels[series], spoken(names.SHOCKS[shock]))
        if shock == pairs[0][1]:
            names.set_ylabel(axes, words.units[series])
    return figure


def estimates(report: Report, fits: Fits, words: SeriesWords) -> None:
    """Tabulate the posterior and both maximum-likelihood estimates (the paper's Table 4)."""
    report.section(
        say("Estimates"),
        say(
            "The size of a shock is its standard deviation, in the unit of its series. The long-run pass-through is "
            "the short-run one, κ, divided by the weight of expected inflation, δ."
        ),
    )
    labels = names.parameters(fits.model, words)

    posterior = parameter_table(fits.posterior)
    report.table(
        "posterior",
        posterior,
        say(
            "This is the posterior of the model with two regimes. Each parameter lies between its 5% and 95% quantiles "
            "with a probability of 90%."
        ),
        posterior.rename(index=labels),
        headings=POSTERIOR_HEADINGS,
    )
    switching = parameter_table(fits.estimate)
    report.table(
        "estimates",
        switching,
        say(
            "These are the maximum-likelihood estimates of the model with two regimes. As in the paper, the first "
            "standard error and the p-value come from the outer product of the scores. A small p-value means that the "
            "parameter is not zero, but says little of one at a bound."
        ),
        switching.rename(index=labels),
        headings=ESTIMATE_HEADINGS,
    )
    linear = parameter_table(fits.linear_estimate)
    report.table(
        "linear_estimates",
        linear,
        say(
            "These are the maximum-likelihood estimates of the model with one regime. Read them as in the table above."
        ),
        linear.rename(index=labels),
        headings=ESTIMATE_HEADINGS,
    )


def _normality_headings() -> dict[str, str]:
    return {"skewness": say("Skewness"), "kurtosis": say("Kurtosis"), "jarque_bera_p": say("Jarque-Bera p-value")}


def residuals(report: Report, fits: Fits, words: SeriesWords) -> None:
    """Test both models' residuals, and draw the switching model's correlogram (the paper's Tables 7 and 8)."""
    report.section(say("Residuals"), say("These checks are of the maximum-likelihood estimates."))
    headings = _normality_headings() | {
        "equation": say("Equation"),
        "r_squared": "R²",
        "ljung_box_p": say("Ljung-Box p-value"),
        "ljung_box_2_p": say("Ljung-Box p-value, two lags only"),
        "squares_ljung_box_p": say("Ljung-Box p-value of the squares"),
    }
    captions = {
        "switching": say(
            "Each row tests one equation's standardised residuals in the model with two regimes. A small Ljung-Box "
            "p-value means that they, or their squares, are autocorrelated. A small Jarque-Bera p-value means that "
            "they are not normal."
        ),
        "linear": say("These are the same tests in the model with one regime."),
    }
    for name, estimate in {"switching": fits.estimate, "linear": fits.linear_estimate}.items():
        table = residual_tests(estimate)
        report.table(f"residuals_{name}", table, captions[name], table.rename(index=words.labels), headings=headings)

    autocorrelations = residual_autocorrelations(fits.estimate, AUTOCORRELATION_LAGS)
    figure = plots.autocorrelations(autocorrelations)
    for axes, name in zip(figure.axes, autocorrelations.columns, strict=True):
        names.set_title(axes, words.labels[name])
    caption = say(
        "Each panel shows the autocorrelations of one equation's standardised residuals in the model with two "
        "regimes. White noise stays between the dashed lines 95% of the time."
    )
    report.figure(figure, caption, name="residual_autocorrelations")
    report.csv("residual_autocorrelations", autocorrelations)


def data(report: Report, fits: Fits, words: SeriesWords) -> None:
    """Draw and describe the six series, and test them for unit roots (the paper's Tables 1 and 2)."""
    series = fits.model.data
    report.section(say("Data"))
    figure = plots.series(series)
    for axes, name in zip(figure.axes, series.columns, strict=True):
        names.set_title(axes, words.labels[name])
        names.set_ylabel(axes, words.units[name])
    caption = say("Each panel shows one of the six series that the model is given, on a scale of its own.")
    report.figure(figure, caption, name="series")

    described = describe_series(series)
    headings = {
        "series": say("Series"),
        "mean": say("Mean"),
        "median": say("Median"),
        "max": say("Maximum"),
        "min": say("Minimum"),
        "sd": say("Standard deviation"),
        "jarque_bera": say("Jarque-Bera statistic"),
    }
    report.table(
        "descriptive",
        described,
        say(
            "Each row describes one series. A normal one has a skewness of 0 and a kurtosis of 3, and a small "
            "Jarque-Bera p-value rejects normality."
        ),
        described.rename(index=words.with_units()),
        headings=headings | _normality_headings(),
    )
    tests = unit_root_tests(series)
    report.table(
        "unit_roots",
        tests,
        say(
            "Each row tests one series. Both tests have a unit root as their null hypothesis, so a small p-value means "
            "that the series is stationary."
        ),
        with_trend_in_words(tests).rename(index=words.labels),
        headings=UNIT_ROOT_HEADINGS,
    )


def diagnostics(report: Report, fits: Fits, words: SeriesWords) -> None:
    """Say what switches, and check that the chains have mixed."""
    parameters = results.parameters(fits.posterior).drop_vars("regime_probability")
    diverging = float(results.group(fits.posterior, "sample_stats")["diverging"].mean())
    labels = names.parameters(fits.model, words) | {"stay": say("Probability of staying in a regime")}
    report.diagnostics(
        {str(name): draws for name, draws in parameters.items()},
        say(
            "The regimes differ in the following: {parameters}. The sampler diverged in {share} of its draws.",
            parameters=in_words(names.PARAMETERS[name] for name in fits.model.switching),
            share=percent(diverging),
        ),
        labels=labels,
    )
