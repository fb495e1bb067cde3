"""The scheme `recursive`, which keeps the shocks that the VAR was fitted with."""

from typing import Annotated

from pydantic import Field

from macrozoo.errors import InputError, one_of
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks, the_shocks
from macrozoo.studies.report import Report
from macrozoo.studies.wording import in_words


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

    def assumption(self, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say what the order implies."""
        return (
            f"{the_shocks(list(shocks))} identified by the order of the series. Each shock is named after a series, "
            "and is the part of its surprise that the surprises of the series before it do not explain. So a shock "
            "moves no earlier series on impact. The data cannot test this order."
        )

    def diagnose(self, report: Report, identified: Result) -> str:
        """Give the order, since there is nothing to diagnose."""
        order = f"The identification is recursive, in the order {in_words(map(repr, VARView.of(identified).names))}."
        report.text(order)
        return order
