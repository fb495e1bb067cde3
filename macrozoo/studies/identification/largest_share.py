"""The scheme `max-share`, which takes the shock that explains most of a series' forecast errors."""

import pandas as pd

from macrozoo.analysis.bands import bands
from macrozoo.analysis.var.decompositions import variance_shares
from macrozoo.identification.largest_share import max_share
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks
from macrozoo.studies.identification.words import period_of, series_named, shock_named, shock_title, within
from macrozoo.studies.report import Report
from macrozoo.studies.settings import CountOrZero
from macrozoo.studies.tables import POSTERIOR_HEADINGS
from macrozoo.studies.wording import percent


class LargestShare(Scheme):
    """The arguments of `max_share`.

    Attributes:
        shock: The name to give the shock.
        variable: The series whose forecast errors it explains.
        horizon: The horizon of those errors, where 0 is one step ahead.
        cumulative: Whether to take the series' running sum, which is the level of a growth rate.
    """

    scheme: str = "max-share"
    shock: str
    variable: str
    horizon: CountOrZero
    cumulative: bool = False

    def _gaps(self, report: Report, var: VARView) -> dict[str, str]:
        """Return the words that every sentence on the scheme needs."""
        return {
            "shock": shock_named(report, self.shock),
            "series": series_named(report, self.variable, is_summed=self.cumulative),
            "within": within(self.horizon, period_of(var)),
        }

    def identifier(self) -> Identifier:
        """Return the function that finds the shock on each draw of a posterior."""
        return lambda posterior, seed, progress: max_share(
            posterior, self.shock, self.variable, self.horizon, progress, cumulative=self.cumulative
        )

    def assumption(self, report: Report, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say what is maximised."""
        return say(
            "On each draw, the {shock} is the one that explains the largest share of the forecast-error variance of "
            "{series} {within}. Its sign is chosen so that the largest of those responses is a rise.",
            **self._gaps(report, var),
        )

    def diagnose(self, report: Report, identified: Result) -> str:
        """Show the share that was maximised."""
        shares = variance_shares(identified, self.horizon, self.shock, self.variable, cumulative=self.cumulative)
        share = shares.sel(horizon=self.horizon, variable=self.variable, shock=self.shock)
        low, median, high = bands(share, [0.9]).values
        mean = share.mean().item()
        table = pd.DataFrame(
            {"mean": mean, "q05": low, "median": median, "q95": high}, pd.Index([self.shock], name="shock")
        )
        gaps = self._gaps(report, VARView.of(identified))
        report.table(
            "max_share",
            table,
            say(
                "This is the share of the {shock} in the forecast-error variance of {series} {within}. The nearer it "
                "is to 100%, the less the other shocks matter.",
                **gaps,
            ),
            table.map(percent).set_axis(pd.Index([shock_title(report, self.shock)], name="shock")),
            headings=POSTERIOR_HEADINGS | {"shock": say("Shock")},
        )
        return say(
            "The {shock} is defined as whatever explains most of the unexpected movement in {series} {within}. It "
            "explains {share}, with a 90% interval from {low} to {high}. If several economic shocks matter over that "
            "time, it is a mixture of them.",
            share=percent(mean),
            low=percent(low),
            high=percent(high),
            **gaps,
        )
