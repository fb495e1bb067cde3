"""The report's last sections, which are about the VAR itself: its lags, its data and its draws."""

from macrozoo import plots, results
from macrozoo.analysis.residuals import residual_autocorrelations
from macrozoo.analysis.var.responses import explosive_share
from macrozoo.errors import warn
from macrozoo.language import say
from macrozoo.results.views import VARView
from macrozoo.studies import var_sections
from macrozoo.studies.identification.words import title
from macrozoo.studies.report import Report
from macrozoo.studies.svar import panels
from macrozoo.studies.svar.effects import Effects
from macrozoo.studies.svar.fitting import Fit
from macrozoo.studies.svar.settings import Specification
from macrozoo.studies.wording import paragraph, percent

DRAWS_CHECKED_FOR_ROOTS = 200


def lags(report: Report, spec: Specification, fit: Fit) -> None:
    """Show the evidence for each number of lags, if several were compared."""
    if fit.evidence is None:
        return
    report.section(
        say("Lags"),
        say(
            "The numbers of lags are compared on the dates that all of them can explain. The best is then fitted to "
            "every date that its own lags allow, and all results are those of that one model."
        ),
    )
    is_exact = not fit.evidence["error"].any()
    report.table(
        "lag_evidence",
        fit.evidence,
        say("Each row is one number of lags. The data favour the one with the highest marginal likelihood."),
        fit.evidence.drop(columns="error") if is_exact else fit.evidence,
        headings=var_sections.evidence_headings(spec.tune),
        decimals={"log_evidence": 1},
    )


def data(report: Report, fit: Fit) -> None:
    """Draw the series, and the autocorrelations that the VAR leaves in them."""
    names = list(fit.model.data.columns)
    titles = [title(report, name) for name in names]
    report.section(say("Data and residuals"))
    report.figure(
        panels.name(plots.series(fit.model.data), titles, map(report.unit, names)),
        say("Each panel shows one series as it enters the VAR. Look for breaks and outliers, which can sway it."),
        name="data",
    )
    report.figure(
        panels.name(plots.autocorrelations(residual_autocorrelations(fit.posterior)), titles),
        say(
            "Each bar is the correlation of a series' residual with its own past. Many bars beyond the dashed lines "
            "suggest more lags, or periods to list in model.volatile."
        ),
        name="residual_autocorrelations",
    )


def diagnostics(report: Report, spec: Specification, fit: Fit, effects: Effects) -> None:
    """Describe the prior and the draws, and check that they have mixed."""
    prior = say("The Sims-Zha prior has {prior}.", prior=var_sections.prior_in_words(fit.model.prior))
    tuned = ""
    if spec.tune:
        values = var_sections.prior_in_words(fit.model.prior, spec.tune)
        tuned = say("The marginal likelihood chose {values}.", values=values)
    checked = {"average response": effects.average_response, "a0": results.parameters(fit.posterior)["a0"]}
    labels = {"average response": say("Average responses to the main shock"), "a0": say("Contemporaneous coefficients")}
    report.diagnostics(checked, paragraph(prior, tuned, _check_roots(fit)), labels=labels)
    if spec.volatile:
        var_sections.volatility(report, fit.posterior)


def _check_roots(fit: Fit) -> str:
    """Say how many draws are explosive, and warn if many are."""
    var = VARView.of(fit.identified)
    explosive = explosive_share(fit.identified, DRAWS_CHECKED_FOR_ROOTS)
    if var_sections.needs_a_caution_on_roots(fit.identified, explosive):
        warn(
            say(
                "About {share} of the draws are explosive, with a root above one. That is usual for trending series "
                "in levels, but read the long horizons, the historical decomposition and the forecast with care.",
                share=percent(explosive),
            )
        )
    return say(
        "The posterior has {draws:,} draws. Of {checked} evenly spaced draws, {share} are explosive, with a root above "
        "one. Such draws are kept.",
        draws=var.count,
        checked=min(var.count, DRAWS_CHECKED_FOR_ROOTS),
        share=percent(explosive),
    )
