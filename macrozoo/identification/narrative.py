"""Narrative restrictions: what a shock did on dates that history singles out (Antolín-Díaz and Rubio-Ramírez 2018)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders import calendars, checks
from macrozoo.data_loaders.windows import first_and_last, rows_between
from macrozoo.errors import InputError, position
from macrozoo.identification.sign_rules import RELATIONS, listed, restricted_row, sign_of
from macrozoo.inference.narratives import Episode, History
from macrozoo.inference.var import side_by_side
from macrozoo.results.views import VARView


@dataclass(frozen=True)
class ShockSign:
    """A narrative restriction: on this date, the shock had this sign.

    Args:
        shock: The shock's name, which must be among those of the restrictions.
        date: One period of the sample, such as ``"1979-10"``.
        sign: ``"+"`` or ``"-"``, or 1 or −1.

    Examples:
        The Volcker reform of October 1979 was a tightening.

        >>> import macrozoo as mz
        >>> mz.ShockSign("monetary", "1979-10", "+")
        ShockSign(shock='monetary', date='1979-10', sign='+')
    """

    shock: str
    date: Any
    sign: str | int

    def __post_init__(self) -> None:
        if not sign_of(self.sign):
            raise InputError('The sign of a ShockSign must be "+" or "-".')


@dataclass(frozen=True)
class MainCause:
    """A narrative restriction: the shock contributed more than any other to a series' surprise, in absolute value.

    The surprise is the series' value on the last date, less its forecast from just before the first. Shocks that are
    not identified are compared as the uniform rotation has drawn them.

    Args:
        shock: The shock's name, which must be among those of the restrictions.
        variable: The series.
        date: One period of the sample, or a span: a pair of its first and last periods, or a longer period.
        overwhelming: Whether the contribution exceeds the sum of all the others' absolute values, not just each.

    Examples:
        >>> import macrozoo as mz
        >>> mz.MainCause("monetary", "fed_funds", "1979-10", overwhelming=True).overwhelming
        True
    """

    shock: str
    variable: str
    date: Any
    overwhelming: bool = False


def _rows_of(date: Any, dates: pd.Index) -> range:
    """The sample's rows that a narrative's date names. All of its span must be in the sample."""
    start, end = first_and_last(date, "A narrative's date")
    if start is None or end is None:
        raise InputError(f"A narrative's date must name its first and last period, not {date!r}.")

    # With one more period on each side, a span that sticks out of the sample shows itself.
    step = dates[1] - dates[0]
    if isinstance(dates, pd.DatetimeIndex) and checks.months_apart(dates):
        step = pd.DateOffset(months=checks.months_apart(dates))
    padded = dates.insert(0, dates[0] - step).append(calendars.following(dates, 1))
    span = checks.show(start) if start is end else f"{checks.show(start)} to {checks.show(end)}"
    try:
        rows = rows_between(padded, start, end)
    except InputError as error:
        raise InputError(f"The narrative date {span} cannot be read: {error}") from error
    if not rows and start is not end and rows_between(padded, end, start):
        raise InputError(f"The narrative's span {span} ends before it starts. Swap its dates.")
    if not rows or rows[0] == 0 or rows[-1] > len(dates):
        raise InputError(
            f"The narrative date {span} is outside the sample, which runs from {checks.show(dates[0])} to "
            f"{checks.show(dates[-1])} once the first lags are set aside."
        )
    return range(rows[0] - 1, rows[-1])


def labelled_episodes(narrative: Any, row_of: Mapping[str, int], var: VARView) -> tuple[dict[str, Episode], list[int]]:
    """The restrictions, each under its description, and the rows of the sample along which they count dates."""
    restrictions: list[ShockSign | MainCause] = listed(narrative, (ShockSign, MainCause), "narrative")
    if not restrictions:
        return {}, []
    dates = var.sample().dates
    spans = [_rows_of(each.date, dates) for each in restrictions]
    rows = sorted({row for span in spans for row in span})

    episodes = {}
    for each, span in zip(restrictions, spans, strict=True):
        episode = Episode(restricted_row(each.shock, row_of), rows.index(span[0]), rows.index(span[-1]))
        first, last = map(checks.show, dates[[span[0], span[-1]]])
        when = f"on {first}" if len(span) == 1 else f"from {first} to {last}"
        if isinstance(each, MainCause):
            variable = position(each.variable, var.names, "variable")
            role = "overwhelming" if each.overwhelming else "main"
            label = f"{each.shock} is the {role} cause of {each.variable} {when}"
            episodes[label] = episode._replace(variable=variable, overwhelming=bool(each.overwhelming))
            continue
        if len(span) > 1:
            raise InputError(f"A ShockSign needs one period, and {each.date!r} names {len(span)}. Give one for each.")
        sign = sign_of(each.sign)
        if episode._replace(sign=-sign) in episodes.values():
            raise InputError(f"The shock {each.shock!r} has two signs {when}.")
        episodes[f"the shock {each.shock} {RELATIONS[sign]} 0 {when}"] = episode._replace(sign=sign)
    return episodes, rows


def history(var: VARView, a0: np.ndarray, rows: list[int]) -> History:
    """Each draw's shocks a0·u(t) on these rows of the sample, where ``a0`` is the one that will be rotated."""
    y, past, fixed = (part[rows] for part in var.sample().regression)
    fitted = past @ side_by_side(var.lag_coef).swapaxes(1, 2) + fixed @ var.fixed_coef.swapaxes(1, 2)
    shocks = (y - fitted) @ a0.swapaxes(1, 2)

    # If ``a0`` is that of one date, its rows are the model's own over the scale of that date.
    scale = None if var.attribute("covariance_date") is not None else var.shock_scale()
    if scale is None:
        return History(shocks, np.ones(shocks.shape))
    rescaling = np.linalg.norm(a0, axis=2) / np.linalg.norm(var.a0, axis=2)
    return History(shocks, scale[:, rows] * rescaling[:, None])
