"""A table as the page and LaTeX both show it, and how one that is too wide is split into groups of columns."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.errors import whole_number
from macrozoo.language import spoken
from macrozoo.studies import text_width
from macrozoo.studies.columns import Column, column

# Widths are in ems, as `text_width` estimates them.
GAP = 1.1
BOLD = 1.12
HEADING_LINES = 3
WRAP_TEXT_AT = 16.0


class Table(NamedTuple):
    """A displayed table.

    Attributes:
        columns: Its columns.
        label_columns: How many of them, from the left, label the rows.
        caption: The sentences above it.
        file: The name of its CSV and LaTeX files, without the suffix. It is empty if it has none.
    """

    columns: list[Column]
    label_columns: int
    caption: str
    file: str


class Part(NamedTuple):
    """Some columns of a table that fit side by side, with the width that each needs."""

    columns: list[Column]
    widths: list[float]

    def rows(self) -> list[tuple[str, ...]]:
        """Return the entries row by row."""
        return list(zip(*(column.entries for column in self.columns), strict=True))


def columns_of(
    values: pd.DataFrame, headings: Mapping[str, str], decimals: Mapping[str, int], label: Callable[[str], str]
) -> list[Column]:
    """Write out a table's index and columns. `label` gives the words for a name, where `headings` has none."""
    places = {str(name): whole_number(count, f"decimals[{name!r}]", least=0) for name, count in decimals.items()}
    flat = values.reset_index(allow_duplicates=True)
    columns = []
    for place, (key, series) in enumerate(flat.items()):
        name = str(key)
        heading = spoken(headings[name]) if name in headings else _labelled(key, label)
        entries = series.tolist()
        labels_rows = place < values.index.nlevels
        if labels_rows:
            entries = [_labelled(entry, label) if isinstance(entry, str | tuple) else entry for entry in entries]
        columns.append(column(entries, name, str(heading), places.get(name), labels_rows))
    return columns


def _labelled(key: object, label: Callable[[str], str]) -> str:
    """Label a name, or each of several. A number is left alone, since a lag of 11 is not the region "11"."""
    if isinstance(key, tuple):
        return ", ".join(_labelled(part, label) for part in key if part != "")
    if isinstance(key, str):
        return label(key)
    return checks.show(key)


def split(table: Table, room: float) -> list[Part]:
    """Split a table into as few parts as fit the room, of about equal widths. Each repeats the rows' labels."""
    widths = [_least_width(column) for column in table.columns]
    repeated = table.label_columns
    while repeated > 1 and sum(widths[:repeated]) + repeated * GAP > room - WRAP_TEXT_AT - GAP:
        repeated -= 1  # So many labels would leave no room beside them.
    needs = {place: width + GAP for place, width in enumerate(widths)}
    beside_labels = room - sum(needs.pop(place) for place in range(repeated))

    groups = _fill(needs, beside_labels)
    while len(groups) > 1 and beside_labels > 1 and len(_fill(needs, beside_labels - 1)) == len(groups):
        beside_labels -= 1
        groups = _fill(needs, beside_labels)

    parts = []
    for group in groups:
        places = [*range(repeated), *group]
        parts.append(Part([table.columns[place] for place in places], [widths[place] for place in places]))
    return parts


def _fill(needs: Mapping[int, float], room: float) -> list[list[int]]:
    """Group the columns in order, beginning a new group whenever the next would not fit."""
    groups: list[list[int]] = [[]]
    used = 0.0
    for place, need in needs.items():
        if groups[-1] and used + need > room:
            groups.append([])
            used = 0.0
        groups[-1].append(place)
        used += need
    return groups


def _least_width(column: Column) -> float:
    """Return the width at which a column reads well, if its heading and any long text are wrapped."""
    heading = max(text_width.of_longest_word(column.heading), text_width.of(column.heading) / HEADING_LINES)
    entries = max(map(text_width.of, set(column.entries)), default=0.0)
    return min(max(BOLD * heading, entries), WRAP_TEXT_AT)
