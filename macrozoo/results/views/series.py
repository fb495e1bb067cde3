"""What the views of time series share: their dates, their named series and their shocks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.calendars import Frequency, frequency_of
from macrozoo.errors import InputError, listing, position
from macrozoo.results.views.base import View

Choice = Any
"""One label, a list of labels, or None for all."""


def is_one(choice: Choice, names: Sequence[str]) -> bool:
    """Whether a choice is a single label. A tuple is one if it labels a column, and is otherwise a list of them."""
    if isinstance(choice, tuple):
        return str(choice) in names
    return choice is not None and (isinstance(choice, str) or not hasattr(choice, "__iter__") or np.ndim(choice) == 0)


def choose(choice: Choice, names: Sequence[str], what: str) -> np.ndarray:
    """The positions among ``names`` of the chosen labels, each once."""
    if choice is None:
        return np.arange(len(names))
    labels = [choice] if is_one(choice, names) else list(choice)
    if not labels:
        raise InputError(f"No {what} was chosen.")
    known = {name: place for place, name in enumerate(names)}
    places = (known[str(label)] if str(label) in known else position(label, names, what) for label in labels)
    return np.array(list(dict.fromkeys(places)))


NO_SERIES = -1


class Shocks(NamedTuple):
    """Named shocks. ``rows`` are their equations, and ``series`` the variable by whose impact each one is scaled.

    A freely named shock may have no such variable, and its ``series`` is then `NO_SERIES`.
    """

    names: list[str]
    rows: np.ndarray
    series: np.ndarray

    def take(self, places: np.ndarray) -> "Shocks":
        """The shocks at these positions."""
        return Shocks([self.names[i] for i in places], self.rows[places], self.series[places])


class DatedView(View):
    """A result whose observations ``y`` are by date."""

    @property
    def dates(self) -> pd.Index:
        """The dates that the model explains."""
        return self.labels("date")

    @property
    def has_dates(self) -> bool:
        """Whether the result holds observations, and a selection has left them their dimension ``date``."""
        return self.has("y") and self.groups["observed_data"].sizes.get("date", 0) > 0

    def observed(self) -> pd.DataFrame:
        """The observations, with a row for each date."""
        if not self.has("y"):
            raise InputError(
                "This analysis needs the data, which the result does not hold. Build it with var_result()."
            )
        return pd.DataFrame(self.array("y").to_pandas())

    def date_positions(self) -> np.ndarray:
        """Where each date lay in the sample that was fitted."""
        if "date_position" not in self.groups.get("constant_data", ()):
            return np.arange(len(self.dates))
        return self.aligned("constant_data", "date_position", ["date"]).values

    def frequency(self) -> Frequency:
        """The step of the sample that was fitted, which is shorter than the dates show if a selection thinned them."""
        shown = frequency_of(self.dates)
        stride = int(min(np.diff(self.date_positions()), default=1))
        if shown.length % stride:
            return Frequency("day")
        return shown._replace(length=shown.length // stride)

    def require_consecutive(self, last: int | None = None) -> None:
        """Refuse a selection that leaves a gap among the dates, or among the ``last`` of them."""
        kept = slice(None if last is None else -last, None)
        gaps = np.diff(self.date_positions()[kept]) != 1
        if gaps.any():
            raise InputError(
                f"This needs consecutive dates, and the result skips some after "
                f"{checks.show(self.dates[kept][gaps.argmax()])}. Pass the whole result, and select from the answer."
            )

    def require_start(self) -> None:
        """Refuse a selection that does not run, without a gap, from the sample's first date."""
        self.require_consecutive()
        if self.date_positions()[0] != 0:
            raise InputError(
                f"This needs the sample from its first date, and the result starts at {checks.show(self.dates[0])}. "
                "Pass the whole result, and select from the answer."
            )


class SystemView(DatedView):
    """A result with an equation and a shock for each of its series."""

    same_labels = {"equation": "variable"}

    @property
    def names(self) -> list[str]:
        """The series. Every array's ``variable`` and ``equation`` are in this order."""
        return [str(name) for name in self.labels("variable")]

    def names_at(self, places: np.ndarray) -> list[str]:
        """The names of the series at these positions."""
        names = self.names
        return [names[i] for i in places]

    def choose_variables(self, choice: Choice) -> np.ndarray:
        """The positions of one series, of several, or of all (None)."""
        return choose(choice, self.names, "variable")

    @property
    def shocks(self) -> Shocks:
        """Every shock that has a name. Unless a subclass says otherwise, each is named after its equation."""
        everything = np.arange(len(self.names))
        return Shocks(self.names, everything, everything)

    def to_scale(self, choice: Choice, normalise: str | None) -> Shocks:
        """The chosen shocks, each with the series whose impact sets its size: ``normalise``, or else its own."""
        shocks = self.choose_shocks(choice)
        if normalise is not None:
            return shocks._replace(series=np.full(len(shocks.names), position(normalise, self.names, "variable")))
        without = shocks.take(np.flatnonzero(shocks.series == NO_SERIES)).names
        if without:
            raise InputError(
                f"The shock {listing(without)} has no series of its own, so say with normalise= which series it "
                "should move by that size on impact."
            )
        return shocks

    def series_of(self, shock: str, normalise: str | None = None) -> str:
        """The series by whose impact a shock is scaled."""
        return self.names[self.to_scale(shock, normalise).series[0]]

    def choose_shocks(self, choice: Choice) -> Shocks:
        """One shock, several, or all (None)."""
        shocks = self.shocks
        return shocks.take(choose(choice, shocks.names, "shock"))
