"""The scheme `max-share`, which takes the shock that explains most of a series' forecast errors."""

import pandas as pd

from macrozoo.analysis.bands import bands
from macrozoo.analysis.var.decompositions import variance_shares
from macrozoo.identification.largest_share import max_share
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks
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

    @property
    def _variance(self) -> str:
        series = f"the running sum of {self.variable!r}" if self.cumulative else repr(self.variable)
        return f"the forecast-error variance of {series} at horizon {self.horizon}"

    def identifier(self) -> Identifier:
        """Return the function that finds the shock on each draw of a posterior."""
        return lambda posterior, seed, progress: max_share(
            posterior, self.shock, self.variable, self.horizon, progress, cumulative=self.cumulative
        )

    def assumption(self, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say what is maximised."""
        return (
            f"The shock {self.shock!r} is the one that explains the largest share of {self._variance}. If several "
            "economic shocks matter at that horizon, it is a mixture of them."
        )

    def diagnose(self, report: Report, identified: Result) -> str:
        """Show the share that was maximised."""
        shares = variance_shares(identified, self.horizon, self.shock, self.variable, cumulative=self.cumulative)
        share = shares.sel(horizon=self.horizon, variable=self.variable, shock=self.shock)
        low, median, high = bands(share, [0.9]).values
        mean = share.mean().item()
        report.table(
            "max_share",
            pd.DataFrame(
                {"mean": mean, "q05": low, "median": median, "q95": high}, pd.Index([self.shock], name="shock")
            ),
            f"This is the shock's share of {self._variance}, which is maximised on each draw.",
            headings=POSTERIOR_HEADINGS | {"shock": "Shock"},
        )
        return (
            f"The shock {self.shock!r} is identified as the one that explains the largest share of {self._variance}. "
            f"That share is {percent(mean)}, with a 90% interval from {percent(low)} to {percent(high)}."
        )
