"""Name series by their labels. In the tables here, each row describes a series and each column is a kind of label."""

import re

import numpy as np
import pandas as pd

from macrozoo.data_loaders.reading.grid import Notes, Table, cell_text
from macrozoo.data_loaders.reading.options import TableOptions
from macrozoo.data_loaders.reading.spellings import numbers
from macrozoo.errors import InputError, listing, position

BETWEEN_LABELS = " / "
CODE = re.compile(r"[^a-z\s]*")  # A code has no small letters and no spaces.
# Dots indent a label or lead the eye from it, and a star or "2/" points to a footnote.
DECORATION = re.compile(r"^\.+(?=\D)|\s*(\.{2,}|…[.…]*|\*+| \d/)$")


def names_of_rows(table: Table, label_count: int, options: TableOptions, notes: Notes) -> pd.Series:
    """Name each row's series by the cells to the left of its values."""
    headings = [table.name(place) for place in range(label_count)]
    labels = _fill_blanks(
        pd.DataFrame({place: table.body.column(place).map(cell_text) for place in range(label_count)})
    )
    # Under two rows of periods the first labels are line numbers, which make poor names.
    style = options.names or ("short" if table.periods_in_two_rows else None)
    if options.index is not None:
        chosen = [position(options.index, headings, "index column")]
        names = labels[chosen[0]] if style is None else labels[chosen[0]].map(undecorated)
    elif style is None:
        chosen = _naming_columns(labels)
        names = join_labels(labels[chosen])
    else:
        names, chosen = brief_names(_split_listed_labels(labels, headings), style)
        chosen = [min(place, label_count - 1) for place in chosen]

    if names.duplicated().any():
        advice = "Give each its own label."
        if not labels.duplicated().any():
            advice = "Leave out index=, and pass names='codes' or names='short' to join several labels."
        raise InputError(f"the row labels repeat: {listing(names[names.duplicated()].unique())}. {advice}")
    notes["series named by"] = listing(dict.fromkeys(headings[place] or f"column {place + 1}" for place in chosen))
    unused = [repr(heading) for place, heading in enumerate(headings) if heading and place not in chosen]
    notes.add_some("columns left out", unused)
    return names


def _fill_blanks(labels: pd.DataFrame) -> pd.DataFrame:
    """Let a blank repeat the label above it, as in merged cells.

    A file that repeats a label in consecutive rows has no merged cells, so the blanks to the right of that label stay
    blank. But if that leaves two rows alike, all blanks are filled after all.
    """
    filled = labels.copy()
    is_written_out = np.zeros(len(labels), bool)
    for place, column in labels.items():
        is_blank = column == ""
        filled[place] = column.mask(is_blank & ~is_written_out).ffill().fillna("")
        if (~is_blank & (column == column.shift())).any():
            is_written_out |= ~is_blank.to_numpy()
    return labels.mask(labels == "").ffill().fillna("") if filled.duplicated().any() else filled


def _naming_columns(labels: pd.DataFrame) -> list[int]:
    """Choose one column that tells all rows apart, or else all those that vary. Words are preferred to codes."""
    every = list(labels.columns)
    worded = [place for place in every if not labels[place].map(numbers.is_number).all()]
    for place in worded + every:
        if labels[place].is_unique:
            return [place]
    for candidates in (worded, every):
        varying = [place for place in candidates if labels[place].nunique() > 1]
        if varying and not labels[varying].duplicated().any():
            return varying
    return every


def _split_listed_labels(labels: pd.DataFrame, headings: list[str]) -> pd.DataFrame:
    """Split a single label such as "A,PC,AT" under the heading "freq,unit,geo" into its three."""
    commas = headings[0].count(",")
    if len(headings) == 1 and commas and (labels[0].str.count(",") == commas).all():
        return labels[0].str.split(",", expand=True)
    return labels


def join_labels(labels: pd.DataFrame) -> pd.Series:
    """Join each row's labels into one name."""
    return pd.Series(map(BETWEEN_LABELS.join, labels.to_numpy()), labels.index, object)


def undecorated(label: str) -> str:
    """Strip a label of its leading dots, its footnote's mark and any quotation marks around it."""
    return DECORATION.sub("", label).strip(' "') or label


def brief_names(labels: pd.DataFrame, style: str) -> tuple[pd.Series, list]:
    """Name the series by the fewest words (``"short"``) or ``"codes"``. Return the names, and the columns used.

    Series that the preferred labels leave alike get labels of the other sort as well.
    """
    tidy = labels.map(undecorated)
    if not tidy.duplicated().any():
        labels = tidy
    codes = [name for name, column in labels.items() if all(map(CODE.fullmatch, column.unique()))]
    codes.sort(key=lambda name: labels[name].map(numbers.is_number).all())  # AFG is preferred to 512.
    words = [name for name in labels if name not in codes]
    preferred, others = (words, codes) if style == "short" else (codes, words)
    if not preferred:
        preferred, others = others, []

    first = _fewest(labels, preferred)
    names = _join_filled(labels[first])
    if len(labels) > 1 and names.nunique() == 1:
        first = []
    is_repeated = names.duplicated(keep=False)
    if not is_repeated.any():
        return names, first
    extended = _fewest(labels[is_repeated], others, kept=first)
    return names.mask(is_repeated, _join_filled(labels[extended])), extended


def _fewest(labels: pd.DataFrame, candidates: list, kept: list | None = None) -> list:
    """Drop each of the ``candidates``, last first, unless it tells apart rows that the other columns do not."""
    kept = kept or []
    chosen = list(candidates)
    distinct_count = len(labels[kept + chosen].drop_duplicates())
    for name in reversed(candidates):
        without = [other for other in chosen if other != name]
        if kept + without and len(labels[kept + without].drop_duplicates()) == distinct_count:
            chosen = without
    return kept + [name for name in labels if name in chosen]


def _join_filled(labels: pd.DataFrame) -> pd.Series:
    names = [BETWEEN_LABELS.join(filter(None, row)) for row in labels.to_numpy()]
    return pd.Series(names, labels.index, object)
