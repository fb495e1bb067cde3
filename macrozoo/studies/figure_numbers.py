"""Rewriting the numbers and dates of a figure that is drawn already, as the report's text writes them.

Axes get plain decimals in place of exponents and offsets. In Portuguese, ticks and annotations get decimal commas, and
months their Portuguese names.
"""

import calendar
import math
import re
from collections.abc import Sequence

import numpy as np
from babel.dates import get_month_names
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.text import Annotation

from macrozoo.language import current, local_number
from macrozoo.plots.map_labels import MapLabels
from macrozoo.studies import text_width, wording

SMALLEST_POWER = -8
LARGEST_POWER = 13
"""Between these powers of ten, plain decimals are short enough for an axis."""

EMS_A_TICK = 3  # This is the room that Matplotlib gives to each label of a horizontal axis.
GROUPED_FROM = 10_000  # An axis of smaller numbers may be one of years.

_DIGITS = re.compile(r"\d+(?:[.,]\d+)*")
_ENGLISH = re.compile(r"(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+)?")
_PORTUGUESE = re.compile(r"(?:[1-9]\d{0,2}(?:\.\d{3})+|\d+)(?:,\d+)?")
_ONLY_A_NUMBER = re.compile(rf"(?:\D*[=<>≈:] ?)?\(?[-+{wording.MINUS}]?[\d.,]+ ?%?\)?")


def rewrite(figure: Figure) -> None:
    """Rewrite the ticks of every axis and colour bar, and each annotation that is a number, such as "r = 0.25"."""
    for axes in figure.findobj(Axes):
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(_for_a_report(axis.get_major_formatter(), axis.get_major_locator()))
            axis.set_minor_formatter(_for_a_report(axis.get_minor_formatter(), axis.get_minor_locator()))
        _make_room(axes.xaxis)
        is_map = any(isinstance(artist, MapLabels) for artist in axes.artists)  # Its texts are the regions' codes.
        if not is_map:
            _respell_annotations(axes)


def _for_a_report(formatter: ticker.Formatter, locator: ticker.Locator) -> ticker.Formatter:
    if type(formatter) is ticker.ScalarFormatter:
        return _PlainDecimals()
    if isinstance(formatter, _PlainDecimals | _Rewritten | ticker.NullFormatter | StrCategoryFormatter):
        return formatter  # Panels that share an axis bring its formatter here more than once.
    if isinstance(formatter, ticker.LogFormatter):
        return _PlainLogarithms(formatter)
    if current() == "en":
        return formatter
    if "Date" in type(formatter).__name__:  # Neither Matplotlib's nor pandas' have a base class of their own.
        return _LocalDates(formatter)
    if isinstance(locator, ticker.FixedLocator) and isinstance(formatter, ticker.FixedFormatter | ticker.FuncFormatter):
        return _LocalLabels(formatter)
    return _LocalNumbers(formatter)


def _make_room(axis: Axis) -> None:
    """Take fewer ticks along the bottom if their labels are longer than Matplotlib allows for, as 0.00002 is."""
    locator = axis.get_major_locator()
    if type(locator) is not ticker.AutoLocator:
        return
    labels = axis.get_major_formatter().format_ticks(list(locator()))
    needed = max(map(text_width.of, labels), default=0.0) + 1  # An em is left between two labels.
    fitting = int(axis.get_tick_space() * EMS_A_TICK / needed)
    if needed > EMS_A_TICK + 1 and fitting < len(labels):
        locator.set_params(nbins=max(fitting, 2))


class _PlainDecimals(ticker.ScalarFormatter):
    """Matplotlib's usual ticks, with an exponent or an offset only where plain decimals would be too long."""

    def __init__(self) -> None:
        super().__init__(useOffset=False, useMathText=False, useLocale=False)
        self.set_powerlimits((SMALLEST_POWER, LARGEST_POWER))
        self._largest = 0.0

    def set_locs(self, locs: Sequence[float]) -> None:  # type: ignore[override]
        self._largest = np.abs(locs).max(initial=0)
        self.offset = 0
        self.set_useOffset(bool(len(locs) > 1 and np.ptp(locs) < self._largest * 10.0**SMALLEST_POWER))
        super().set_locs(list(locs))

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        if self._largest >= GROUPED_FROM:
            text = re.sub(r"\d+", lambda digits: f"{int(digits[0]):,}", text, count=1)
        return local_number(text)

    def get_offset(self) -> str:
        return local_number(super().get_offset())


class _Rewritten(ticker.Formatter):
    """The labels of another formatter, after a subclass has rewritten them."""

    def __init__(self, original: ticker.Formatter) -> None:
        self.original = original

    def rewritten(self, labels: list[str], places: Sequence[float]) -> list[str]:
        raise NotImplementedError

    def format_ticks(self, values: list[float]) -> list[str]:
        return self.rewritten([str(label) for label in self.original.format_ticks(values)], values)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.rewritten([str(self.original(x, pos))], [x])[0]

    def get_offset(self) -> str:
        return self.rewritten([self.original.get_offset()], [math.nan])[0]


class _PlainLogarithms(_Rewritten):
    """A logarithmic axis, with 0.01 and 1,000 in place of powers of ten."""

    def rewritten(self, labels: list[str], places: Sequence[float]) -> list[str]:
        sizes = [abs(place) for place in places if place != 0]
        if all(10.0**SMALLEST_POWER <= size <= 10.0**LARGEST_POWER for size in sizes):
            return [wording.number(place) if label else "" for label, place in zip(labels, places, strict=True)]
        return [local_number(label) for label in labels]


class _LocalDates(_Rewritten):
    """An axis of dates, with the months' names in the report's language."""

    def rewritten(self, labels: list[str], places: Sequence[float]) -> list[str]:
        names = {calendar.month_name[month]: name for month, name in get_month_names(locale=current()).items()}
        for month, name in get_month_names("abbreviated", locale=current()).items():
            names[calendar.month_abbr[month]] = name.removesuffix(".")
        return [re.sub(r"[^\W\d]+", lambda word: names.get(word[0], word[0]), label) for label in labels]


class _LocalNumbers(_Rewritten):
    """An axis whose numbers have a format of the study's own, such as percentages."""

    def rewritten(self, labels: list[str], places: Sequence[float]) -> list[str]:
        if any(map(_can_only_be_english, labels)) or any(map(_states_in_english, labels, places)):
            return [_respelled(label) for label in labels]
        return labels


class _LocalLabels(_Rewritten):
    """Labels that were set one by one. They may be names, such as the industry 10.1, unless they state their places."""

    def rewritten(self, labels: list[str], places: Sequence[float]) -> list[str]:
        if any(map(_states_in_english, labels, places)):
            return [_respelled(label) for label in labels]
        return labels


def _respell_annotations(axes: Axes) -> None:
    """Respell the numbers that are written in a panel, unless the study has written them in Portuguese already."""
    numbers = [text for text in axes.texts if _ONLY_A_NUMBER.fullmatch(text.get_text())]
    are_english = False
    for text in numbers:
        point = text.xy if isinstance(text, Annotation) else text.get_position()
        places = [place for place in point if isinstance(place, float | int)]
        are_english |= _can_only_be_english(text.get_text())
        are_english |= any(_states_in_english(text.get_text(), place) for place in places)
    if are_english:
        for text in numbers:
            text.set_text(_respelled(text.get_text()))


def _can_only_be_english(text: str) -> bool:
    """Tell whether a text has a number such as 0.25. One such as 1.250 could be in either language."""
    return any(_ENGLISH.fullmatch(digits) and not _PORTUGUESE.fullmatch(digits) for digits in _DIGITS.findall(text))


def _states_in_english(text: str, place: float) -> bool:
    """Tell whether a text has a number with a point or a comma which, if it is read as English, is where it stands."""
    marked = [digits for digits in _DIGITS.findall(text) if not digits.isdigit() and _ENGLISH.fullmatch(digits)]
    return any(math.isclose(float(digits.replace(",", "")), abs(place), rel_tol=1e-3) for digits in marked)


def _respelled(text: str) -> str:
    return _DIGITS.sub(lambda digits: local_number(digits[0]) if _ENGLISH.fullmatch(digits[0]) else digits[0], text)
