"""What the reports of the studies that fit an `SVAR` share."""

from collections.abc import Iterable

from macrozoo.analysis.tables import parameter_table
from macrozoo.analysis.var.responses import explosive_share
from macrozoo.data_loaders import checks
from macrozoo.errors import warn
from macrozoo.language import Phrase, say
from macrozoo.models.sims_zha import HYPERPARAMETERS, SimsZha
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.report import Report
from macrozoo.studies.tables import POSTERIOR_HEADINGS
from macrozoo.studies.wording import date_in_words, in_words, number, percent

MANY_EXPLOSIVE = 0.1
PRIOR_HEADINGS = {
    "overall": Phrase("Prior's overall looseness"),
    "lag": Phrase("Prior's looseness of the lags"),
    "decay": Phrase("Prior's decay with the lag"),
    "constant": Phrase("Prior's looseness of the constant"),
    "unit_root": Phrase("Prior's weight on unit roots"),
    "cointegration": Phrase("Prior's weight on cointegration"),
}


def prior_in_words(prior: SimsZha, names: Iterable[str] = HYPERPARAMETERS) -> str:
    """List the prior's numbers, or only those in `names`, as in "an overall looseness of 1, … and …"."""
    phrases = {
        "overall": say("an overall looseness of {value}", value=number(prior.overall)),
        "lag": say("a looseness of {value} for the lags", value=number(prior.lag)),
        "decay": say("a decay of {value}", value=number(prior.decay)),
        "constant": say("a looseness of {value} for the constant", value=number(prior.constant)),
        "unit_root": say("a weight of {value} on unit roots", value=number(prior.unit_root)),
        "cointegration": say("a weight of {value} on cointegration", value=number(prior.cointegration)),
    }
    return in_words(phrases[name] for name in names)


def evidence_headings(tuned: Iterable[str]) -> dict[str, str]:
    """Return the headings of the table of `lag_evidence`, which has a column for each `tuned` number of the prior."""
    headings = {
        "lags": say("Lags"),
        "log_evidence": say("Log marginal likelihood"),
        "error": say("Its Monte Carlo error"),
        "probability": say("Posterior probability"),
    }
    return headings | {name: PRIOR_HEADINGS[name] for name in tuned}


def volatility(report: Report, posterior: Result) -> None:
    """Show the scale of the shocks on each volatile date."""
    table = parameter_table(posterior, ["volatility"])
    dates = VARView.of(posterior).dates
    period = checks.period_name(dates)
    date_of_row = {f"volatility[{checks.show(date)}]": date_in_words(date, period) for date in dates}
    report.table(
        "volatility",
        table,
        say("Each row shows how many times larger than usual the shocks are on one of the volatile dates."),
        table.rename(index=date_of_row),
        headings=POSTERIOR_HEADINGS | {"parameter": say("Date")},
    )


def check_roots(identified: Result, draws: int, doubtful: str, opening: str = "") -> str:
    """Say how many draws are explosive. Warn if many are, unless the identification has warned of them already.

    Args:
        identified: The VAR's posterior.
        draws: The most draws to examine.
        doubtful: The parts of the report that the warning says to read with care.
        opening: What goes before the warning.
    """
    var = VARView.of(identified)
    explosive = explosive_share(identified, draws)
    has_been_warned_of = var.attribute("unstable_share", 0) > 0
    if explosive > MANY_EXPLOSIVE and not has_been_warned_of:
        caution = say(
            "About {share} of the draws are explosive, with a root above one. That is usual for trending series in "
            "levels, but read {doubtful} with care.",
            share=percent(explosive),
            doubtful=doubtful,
        )
        warn(opening + caution)
    return say(
        "Of {count} evenly spaced draws, {share} are explosive, with a root above one. Such draws are kept.",
        count=min(var.count, draws),
        share=percent(explosive),
    )
