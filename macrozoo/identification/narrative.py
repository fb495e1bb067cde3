"""Narrative restrictions: what a shock did on dates that history singles out (Antolín-Díaz and Rubio-Ramírez 2018)."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders import calendars, checks
from macrozoo.data_loaders.date_labels import weeks_or_fiscal_periods
from macrozoo.data_loaders.periods import PANDAS_PERIODS
from macrozoo.data_loaders.windows import first_and_last, rows_between
from macrozoo.errors import InputError, position
from macrozoo.identification.sign_rules import RELATIONS, listed, restricted_row, sign_of
from macrozoo.inference.narratives import Episode, History
from macrozoo.inference.var import side_by_side
from macrozoo.language import Phrase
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


def _with_neighbours(dates: pd.Index) -> pd.Index:
    """The dates with one more period on each side, in which a span that sticks out of the sample shows itself."""
    months = checks.months_apart(dates)
    step = pd.DateOffset(months=months) if months else dates[1] - dates[0]
    return dates.insert(0, dates[0] - step).append(calendars.following(dates, 1))


def _rows_named(label: Any, dates: pd.Index) -> range:
    """The rows of the period that holds a day, or of the periods in a longer one. All must be in the sample."""
    frequency = calendars.frequency_of(dates)
    exact = _own_date(label, frequency) if isinstance(dates, pd.DatetimeIndex) else None
    if exact is not None and exact in dates:
        (row,) = dates.get_indexer([exact])
        return range(row, row + 1)

    shown = checks.show(label)
    try:
        rows = rows_between(_with_neighbours(dates), label, label)
    except InputError as error:
        raise InputError(f"The narrative date {shown} cannot be read: {error}") from error
    if not rows or rows[0] == 0 or rows[-1] > len(dates):
        raise InputError(
            f"The narrative date {shown} is outside the sample, whose {len(dates)} dates run from "
            f"{checks.show(dates[0])} to {checks.show(dates[-1])} once the first lags are set aside."
        )
    if not calendars.places_days(dates, frequency):
        raise InputError(
            f"The narrative date {shown} is not one of the data's, and those do not show where each {frequency.name} "
            f"begins. Give the data's own date of that {frequency.name}, such as {checks.show(dates[rows[0] - 1])}."
        )
    return range(rows[0] - 1, rows[-1])


def _own_date(label: Any, frequency: calendars.Frequency) -> pd.Timestamp | None:
    """The date that a label has among the data's, if it is a moment, a day, or one of their weeks or fiscal periods."""
    if isinstance(label, pd.Period):
        is_own = weeks_or_fiscal_periods(pd.PeriodIndex([label])) is not None
        return label.start_time if is_own and PANDAS_PERIODS[label.freqstr[0]] == frequency else None
    if isinstance(label, datetime.date | np.datetime64) or re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:]+)?", str(label)):
        return pd.to_datetime(str(label), errors="coerce")
    return None


def _rows_of(date: Any, dates: pd.Index) -> range:
    """The sample's rows from the period that holds a narrative's first date through the one that holds its last."""
    start, end = first_and_last(date, "A narrative's date")
    if start is None or end is None:
        raise InputError(f"A narrative's date must name its first and last period, not {date!r}.")
    rows = range(_rows_named(start, dates)[0], _rows_named(end, dates)[-1] + 1)
    if not rows:
        raise InputError(
            f"The narrative's span {checks.show(start)} to {checks.show(end)} ends before it starts. Swap its dates."
        )
    return rows


def labelled_episodes(narrative: Any, row_of: Mapping[str, int], var: VARView) -> tuple[dict[str, Episode], list[int]]:
    """The restrictions, each under its description, and the rows of the sample along which they count dates."""
    restrictions: list[ShockSign | MainCause] = listed(narrative, (ShockSign, MainCause), "narrative")
    if not restrictions:
        return {}, []
    dates = var.sample().dates
    spans = [_rows_of(each.date, dates) for each in restrictions]
    rows = sorted({row for span in spans for row in span})

    episodes: dict[str, Episode] = {}
    for each, span in zip(restrictions, spans, strict=True):
        episode = Episode(restricted_row(each.shock, row_of), rows.index(span[0]), rows.index(span[-1]))
        first, last = map(checks.show, dates[[span[0], span[-1]]])
        if len(span) == 1:
            when = Phrase("on {date}", date=first)
        else:
            when = Phrase("from {first} to {last}", first=first, last=last)
        if isinstance(each, MainCause):
            variable = position(each.variable, var.names, "variable")
            if each.overwhelming:
                label = Phrase(
                    "{shock} is the overwhelming cause of {variable} {when}",
                    shock=each.shock,
                    variable=each.variable,
                    when=when,
                )
            else:
                label = Phrase(
                    "{shock} is the main cause of {variable} {when}",
                    shock=each.shock,
                    variable=each.variable,
                    when=when,
                )
            episodes[label] = episode._replace(variable=variable, overwhelming=bool(each.overwhelming))
            continue
        if len(span) > 1:
            raise InputError(f"A ShockSign needs one period, and {each.date!r} names {len(span)}. Give one for each.")
        sign = sign_of(each.sign)
        if episode._replace(sign=-sign) in episodes.values():
            raise InputError(f"The shock {each.shock!r} has two signs {when}.")
        label = Phrase("the shock {shock} {relation} 0 {when}", shock=each.shock, relation=RELATIONS[sign], when=when)
        episodes[label] = episode._replace(sign=sign)
    return episodes, rows


def history(var: VARView, a0: np.ndarray, rows: list[int]) -> History:
    """Each draw's shocks a0·u(t) on these rows of the sample, where ``a0`` is the one that will be rotated."""
    y, past, fixed = (part[rows] for part in var.sample().regression)
    fitted = past @ side_by_side(var.lag_coef).swapaxes(1, 2) + fixed @ var.fixed_coef.swapaxes(1, 2)
    shocks = (y - fitted) @ a0.swapaxes(1, 2)

    scale = None if var.attribute("covariance_date") is not None else var.shock_scale()
    if scale is None:
        return History(shocks, np.ones(shocks.shape))

    # If ``a0`` is that of a date d, its row i is the model's over s_i(d). Shock i then has the size s_i(t)/s_i(d).
    rescaling = np.linalg.norm(a0, axis=2) / np.linalg.norm(var.a0, axis=2)
    return History(shocks, scale[:, rows] * rescaling[:, None])
