"""The scheme `long-run`, which identifies shocks by the series on which they have no lasting effect."""

from macrozoo.identification.long_run import long_run_restrictions
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks
from macrozoo.studies.identification.words import named, shock_named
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

    def assumption(self, report: Report, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say which shocks may move each series for good."""
        sentences = [say("The identification rests on the long run.")]
        for place, (shock, series) in enumerate(shocks.items()):
            gaps = {"shock": shock_named(report, shock), "series": named(report, str(series))}
            sentences.append(say("The {shock} raises the running sum of {series} for good.", **gaps))
            if place == len(var.names) - 1:
                break
            if place == 0:
                sentences.append(say("No other shock has a lasting effect on that sum."))
            else:
                sentences.append(say("Only the shocks named so far have a lasting effect on that sum."))
        return paragraph(*sentences, say("The running sum of a growth rate is the level."))

    def diagnose(self, report: Report, identified: Result) -> str:
        """Say how many draws have no long run."""
        var = VARView.of(identified)
        report.text(paragraph(say("A VAR has a long run only if all its roots are below one."), roots_in_words(var)))
        assumed = say(
            "The results assume that only the {shock} has a lasting effect on the running sum of {series}.",
            shock=shock_named(report, var.shocks.names[0]),
            series=named(report, var.names[var.shocks.series[0]]),
        )
        further = ""
        if min(len(self.shocks), len(var.names) - 1) > 1:
            further = say("The section on identification gives similar assumptions on the other shocks.")
        caveat = say("A sample says little about the very long run, so such results can change with the lags.")
        return paragraph(assumed, further, caveat, roots_in_words(var))


def roots_in_words(var: VARView) -> str:
    """Say how many draws have an unstable root. The sentence is empty if the scheme does not use the long run."""
    share = var.attribute("unstable_share")
    if share is None:
        return ""
    if share == 0:
        return say("Every draw that was examined has a long run: none has a root at or above one.")
    return say(
        "Of the draws that were examined, {share} have a root at or above one, and so have no long run.",
        share=percent(share),
    )
