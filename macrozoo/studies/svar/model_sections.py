"""The report's last sections, which are about the VAR itself: its lags, its data and its draws."""

from macrozoo import plots, results
from macrozoo.analysis.residuals import residual_autocorrelations
from macrozoo.language import say
from macrozoo.results.views import VARView
from macrozoo.studies import var_sections
from macrozoo.studies.identification.words import title
from macrozoo.studies.report import Report
from macrozoo.studies.svar import panels
from macrozoo.studies.svar.effects import Effects
from macrozoo.studies.svar.fitting import Fit
from macrozoo.studies.svar.settings import Specification
from macrozoo.studies.wording import paragraph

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
    draws = say("The posterior has {draws:,} draws.", draws=VARView.of(fit.identified).count)
    doubtful = say("the long horizons, the historical decomposition and the forecast")
    roots = var_sections.check_roots(fit.identified, DRAWS_CHECKED_FOR_ROOTS, doubtful)
    report.diagnostics(checked, paragraph(prior, tuned, draws, roots), labels=labels)
    if spec.volatile:
        var_sections.volatility(report, fit.posterior)
