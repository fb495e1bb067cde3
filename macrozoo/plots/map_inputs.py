"""Checks of what a map is told about its regions. All is matched by label, however a state is spelled."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_labelled
from macrozoo.data_loaders.states import respelled
from macrozoo.errors import InputError, listing


def value_table(values: object) -> pd.DataFrame:
    """Return the values as (region, panel), with the regions' labels as text."""
    table = checks.numeric_table(as_labelled(values, "values"), "values", missing=True)
    if table.isna().to_numpy().all():
        raise InputError("Every value is missing, so there is nothing to draw.")
    return table.set_axis(checks.text_labels(table.index, "Regions"))


def hatched(uncertain: object, table: pd.DataFrame) -> np.ndarray:
    """Return whether each cell of `table` is hatched. A missing value never is, and so needs no mark."""
    if uncertain is None:
        return np.zeros(table.shape, dtype=bool)
    marks = as_labelled(uncertain, "uncertain")
    if isinstance(marks, Mapping):
        marks = pd.Series(dict(marks))
    if isinstance(marks, pd.DataFrame) and marks.shape[1] == table.shape[1] == 1:
        marks = marks.iloc[:, 0]
    if isinstance(marks, pd.Series):
        marks = pd.concat(dict.fromkeys(table.columns, marks), axis=1)
    if not isinstance(marks, pd.DataFrame):
        raise InputError(
            f"uncertain must be a Series of True and False by region, or a table like values, not a "
            f"{type(uncertain).__name__}. For a list of regions, pass values.index.to_series().isin(regions)."
        )

    marks = marks.set_axis(_region_labels(marks.index, table.index, "uncertain"))
    marks = marks.set_axis(checks.text_labels(marks.columns, "Columns of uncertain"), axis=1)
    checks.require_labels(marks.columns, list(table.columns), "The table uncertain")
    has_value = table.notna()
    checks.require_labels(marks.index, list(table.index[has_value.any(axis=1)]), "uncertain")
    marks = marks.astype(object).reindex_like(table).where(has_value, False)
    is_boolean = marks.isin([True, False]).to_numpy()
    if not is_boolean.all():
        row, column = np.argwhere(~is_boolean)[0]
        raise InputError(
            f"uncertain must be True or False, but it is {marks.iat[row, column]!r} for {table.index[row]!r}. If it "
            "holds probabilities of a fall, pass (probability > 0.1) & (probability < 0.9)."
        )
    return marks.to_numpy(dtype=bool)


def long_names(names: object, regions: pd.Index) -> list[str]:
    """Return each region's long name, or its label where it has none."""
    if names is None:
        return list(regions)
    given = checks.as_series(names, "names")
    if isinstance(given, Mapping):
        given = pd.Series(dict(given), dtype=object)
    if not isinstance(given, pd.Series):
        raise InputError(f"names must be a mapping or a Series from region to name, not a {type(names).__name__}.")
    given = given.set_axis(_region_labels(given.index, regions, "names"))
    if len(given) and not given.index.isin(regions).any():
        raise InputError(
            f"names has none of the regions. It has {listing(given.index)}, and its keys must be among "
            f"{listing(regions)}."
        )
    known = given.dropna().to_dict()
    return [str(known.get(region, region)) for region in regions]


def _region_labels(found: pd.Index, regions: pd.Index, name: str) -> pd.Index:
    as_text = pd.Index([checks.show(label) for label in found])
    return checks.text_labels(respelled(as_text, list(regions)), f"Labels of {name}")
