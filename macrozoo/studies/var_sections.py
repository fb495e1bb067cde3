"""What the reports of the studies that fit an `SVAR` share."""

from collections.abc import Iterable

from macrozoo.analysis.tables import parameter_table
from macrozoo.models.sims_zha import HYPERPARAMETERS, SimsZha
from macrozoo.results import Result
from macrozoo.studies.report import Report
from macrozoo.studies.tables import POSTERIOR_HEADINGS
from macrozoo.studies.wording import in_words, number


def prior_in_words(prior: SimsZha) -> str:
    """List the prior's numbers, as in "overall = 1, lag = 0.2 and …"."""
    return in_words(f"{name} = {number(getattr(prior, name))}" for name in HYPERPARAMETERS)


def evidence_headings(tuned: Iterable[str]) -> dict[str, str]:
    """Return the headings of the table of `lag_evidence`, which has a column for each `tuned` number of the prior."""
    headings = {
        "lags": "Lags",
        "log_evidence": "Log marginal likelihood",
        "error": "Its Monte Carlo error",
        "probability": "Posterior probability",
    }
    return headings | {name: f"Tuned prior.{name}" for name in tuned}


def volatility(report: Report, posterior: Result) -> None:
    """Show the scale of the shocks on each volatile date."""
    table = parameter_table(posterior, ["volatility"])
    report.table(
        "volatility",
        table,
        "Each row shows how many times larger than usual the shocks are on one of the volatile dates.",
        table.rename(index=lambda entry: entry.removeprefix("volatility[").removesuffix("]")),
        headings=POSTERIOR_HEADINGS | {"parameter": "Date"},
    )
