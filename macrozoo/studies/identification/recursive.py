"""The scheme `recursive`, which keeps the shocks that the VAR was fitted with."""

from typing import Annotated

from pydantic import Field

from macrozoo.errors import InputError, one_of
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks
from macrozoo.studies.identification.words import all_named
from macrozoo.studies.report import Report


class Recursive(Scheme):
    """Within the period, no series reacts to the shocks of those that come after it.

    Attributes:
        shocks: The series whose shocks have a meaning, and are reported. The default is all of them.
    """

    scheme: str = "recursive"
    shocks: Annotated[list[str], Field(min_length=1)] | None = None

    def identifier(self) -> Identifier:
        """Return the function that leaves a posterior as it is."""
        return lambda posterior, seed, progress: posterior

    def rehearse(self, identifier: Identifier, made_up: Result) -> SeriesOfShocks:
        """List the shocks, each of which is named after its series."""
        names = VARView.of(made_up).names
        return {one_of(name, names, "series in shocks"): name for name in self.shocks or names}

    def check_scaling(self, shock: str, series: str, names: list[str]) -> None:
        """Refuse a series that comes before the shock's own."""
        if names.index(series) < names.index(shock):
            raise InputError(
                f"The recursive shock {shock!r} does not move {series!r} on impact, since that series comes before it. "
                "Scale the shock by its own series, or change their order."
            )

    def assumption(self, report: Report, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say what the order implies."""
        return say(
            "The identification is recursive, in the order {order}. Each shock is named after a series, and is the "
            "part of its surprise that the surprises of the series before it do not explain. So a shock raises its own "
            "series on impact, and moves no earlier one.",
            order=all_named(report, var.names),
        )

    def diagnose(self, report: Report, identified: Result) -> str:
        """Give the order, since there is nothing to diagnose."""
        return say(
            "The results assume that no series reacts on impact to the shocks of those after it, in the order {order}. "
            "The data cannot test that order, and another may give another answer.",
            order=all_named(report, VARView.of(identified).names),
        )
