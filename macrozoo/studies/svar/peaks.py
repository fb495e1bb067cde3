"""Which responses are clear, and where each is largest."""

from typing import NamedTuple

import pandas as pd

from macrozoo.studies.svar.effects import Effects
from macrozoo.studies.svar.fitting import Inputs

MOST_IN_THE_HEADLINE = 3
LEAST_TURN = 0.25  # A move the other way is left out if it is smaller than this part of the largest response.


class Peak(NamedTuple):
    """A series' response to a shock, at one horizon.

    Attributes:
        series: The series' name.
        horizon: The horizon.
        median: The median response.
        low: The lower end of its 90% interval.
        high: The upper end.
        probability: The probability that the response has the median's sign.
        clear_horizons: At how many horizons the 90% band lies wholly on the median's side of zero.
    """

    series: str
    horizon: int
    median: float
    low: float
    high: float
    probability: float
    clear_horizons: int

    @property
    def is_clear(self) -> bool:
        """Whether the 90% band excludes zero."""
        return self.clear_horizons > 0


def _path(effects: Effects, shock: str, series: str) -> pd.DataFrame:
    """Tabulate a response by horizon. Its `sign` is 1 or −1 where the 90% band excludes zero, and otherwise 0."""
    quantiles = effects.responses.sel(shock=shock, variable=series).transpose("horizon", "quantile").to_pandas()
    path = pd.DataFrame({"low": quantiles[0.05], "median": quantiles[0.5], "high": quantiles[0.95]})
    rounding = 1e-9 * path.abs().to_numpy().max()  # A response that is restricted to zero is no larger.
    path["sign"] = (path["low"] > rounding).astype(int) - (path["high"] < -rounding).astype(int)
    path["chance_of_fall"] = effects.chance_of_fall.sel(shock=shock, variable=series).to_series()
    return path


def _largest(series: str, rows: pd.DataFrame) -> Peak:
    """Pick the row of a path whose median is largest in size."""
    horizon = int(rows["median"].abs().idxmax())
    row = rows.loc[horizon]
    probability = row["chance_of_fall"] if row["median"] < 0 else 1 - row["chance_of_fall"]
    clear_horizons = int((rows["sign"] * row["median"] > 0).sum())
    return Peak(series, horizon, row["median"], row["low"], row["high"], probability, clear_horizons)


def shares_at_the_end(effects: Effects, shock: str) -> pd.Series:
    """Return the shock's mean share of each series' variance at the last horizon, the largest first."""
    shares = effects.mean_shares.sel(shock=shock).isel(horizon=-1).to_series()
    return shares.sort_values(ascending=False, kind="stable")


def of_shock(effects: Effects, shock: str) -> list[Peak]:
    """Find each series' largest clear response, or its largest if none is clear.

    The series come in the order of how much the shock matters to them.
    """
    peaks = []
    for series in shares_at_the_end(effects, shock).index:
        path = _path(effects, shock, series)
        clear = path[path["sign"] != 0]
        peaks.append(_largest(series, path if clear.empty else clear))
    return peaks


def turn(effects: Effects, shock: str, peak: Peak) -> Peak | None:
    """Find the largest clear response that goes against a peak, if there is a sizeable one."""
    path = _path(effects, shock, peak.series)
    goes_against = path["sign"] * peak.median < 0
    is_sizeable = path["median"].abs() >= LEAST_TURN * abs(peak.median)
    rows = path[goes_against & is_sizeable]
    return None if rows.empty else _largest(peak.series, rows)


def is_assumed(inputs: Inputs, effects: Effects, shock: str, peak: Peak) -> bool:
    """Whether the identification or `model.size` gives the series the peak's direction, at this or another horizon."""
    sign = 1 if peak.median > 0 else -1
    if shock == inputs.shocks[0] and peak.series == inputs.normalise:
        size = effects.responses.sel(quantile=0.5, shock=shock, horizon=0, variable=peak.series).item()
        return size * sign > 0
    if shock == inputs.shocks[0] and effects.is_reversed:
        sign = -sign
    return (peak.series, sign) in inputs.imposed(shock)


def to_tell(inputs: Inputs, effects: Effects, shock: str) -> list[Peak]:
    """List a shock's clear responses, without that of a series whose move sets the shock's size.

    The series that defines the shock comes first. That is its own, or else the first on which a sign is imposed.
    """
    scaled_by = inputs.normalise if shock == inputs.shocks[0] else None
    defining = inputs.plan.shocks[shock] or next((series for series, _ in inputs.imposed(shock)), None)
    clear = [peak for peak in of_shock(effects, shock) if peak.is_clear and peak.series != scaled_by]
    return sorted(clear, key=lambda peak: peak.series != defining)


def in_the_headline(inputs: Inputs, effects: Effects) -> list[Peak]:
    """List the responses to the main shock that the headline tells, with the earliest first."""
    told = to_tell(inputs, effects, inputs.shocks[0])[:MOST_IN_THE_HEADLINE]
    return sorted(told, key=lambda peak: peak.horizon)
