"""The scheme `long-run`, which identifies shocks by the series on which they have no lasting effect."""

from macrozoo.identification.long_run import long_run_restrictions
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks, the_shocks
from macrozoo.studies.report import Report
from macrozoo.studies.wording import paragraph, percent


class LongRun(Scheme):
    """The argument of `long_run_restrictions`.

    Attributes:
        shocks: A table from each shock's name to its series, in order. A list of names takes the first series.
    """

    scheme: str = "long-run"
    shocks: list[str] | dict[str, str]

    def identifier(self) -> Identifier:
        """Return the function that makes a posterior's long-run effects triangular."""
        return lambda posterior, seed, progress: long_run_restrictions(posterior, self.shocks, progress)

    def assumption(self, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say which shocks may move each series for good."""
        sentences = [f"{the_shocks(list(shocks))} identified by the long run."]
        for place, (shock, series) in enumerate(shocks.items()):
            sentence = f"The shock {shock!r} raises the running sum of {series!r} for good"
            if place == len(var.names) - 1:
                sentences.append(f"{sentence}.")
            elif place == 0:
                sentences.append(f"{sentence}, and no other shock has a lasting effect on that sum.")
            else:
                sentences.append(f"{sentence}, and only the shocks named so far have a lasting effect on that sum.")
        return paragraph(*sentences, "The running sum of a growth rate is the level.")

    def diagnose(self, report: Report, identified: Result) -> str:
        """Say how many draws have no long run."""
        var = VARView.of(identified)
        report.text(paragraph("A VAR has a long run only if all its roots are below one.", roots_in_words(var)))
        return paragraph(f"{the_shocks(var.shocks.names)} identified by the long run.", roots_in_words(var))


def roots_in_words(var: VARView) -> str:
    """Say how many draws have an unstable root. The sentence is empty if the scheme does not use the long run."""
    share = var.attribute("unstable_share")
    if share is None:
        return ""
    if share == 0:
        return "None of the draws that were examined has a root at or above one."
    return f"Of the draws that were examined, {percent(share)} have a root at or above one, and so have no long run."
