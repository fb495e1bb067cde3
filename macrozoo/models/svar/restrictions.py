"""Restrictions as users state them, and as a result records them."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_labelled
from macrozoo.errors import InputError

Combination = Mapping[Any, float]
"""The weight of each term in a sum that is restricted to zero."""


@dataclass(frozen=True)
class RegionalBlocks:
    """What `regional_blocks` returns: the names of the columns that are regions."""

    regions: tuple[str, ...]


def regional_blocks(regions: Iterable[Hashable]) -> RegionalBlocks:
    """Identify an SVAR of regions and national aggregates, as in section 2 of Serrano and Nakane.

    A region's equation holds only its own current value, so no region responds to anything within the period. Every
    other column is an aggregate, whose equation holds all regions and the aggregates before it in the data's order.

    Args:
        regions: The columns that are regions. A result remembers them, and `sensitivity` ranks them.

    Returns:
        A value for the ``identification`` of `SVAR`.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["MI", "OH", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> mz.SVAR(data, 1, mz.regional_blocks(["MI", "OH"]), prior=prior).regions
        ('MI', 'OH')
    """
    labels = () if isinstance(regions, str) else tuple(checks.text_labels(list(regions), "Regions"))
    if not labels:
        raise InputError("regional_blocks needs a list of the columns that are regions.")
    return RegionalBlocks(labels)


@dataclass(frozen=True)
class LinearRestrictions:
    """Sums of an equation's structural coefficients that must be zero.

    Args:
        zero: For each restricted equation, a list of sums. A sum maps each of its terms to a weight. In an
            ``identification``, a term is a series. In ``lag_restrictions``, it is ``(series, lag)``, a series (which
            stands for the total over its lags), ``"intercept"``, or a column of ``exog``.
        free: Any other form of restriction, which holds as well. None leaves every other coefficient free.

    Examples:
        Here the equation of money holds only real money growth, so its coefficients of money and prices cancel.

        >>> import macrozoo as mz
        >>> real_money = mz.LinearRestrictions({"m1": [{"m1": 1, "inflation": 1}]}, free="recursive")
        >>> data = mz.us_states().series[["inflation", "m1"]]
        >>> print(mz.SVAR(data, 1, real_money, prior=mz.SimsZha(unit_root=0, cointegration=0)))
        SVAR: 2 variables...
          free coefficients: 2 of 4 current...
    """

    zero: Mapping[str, Sequence[Combination]]
    free: "Restriction" = None


Restriction: TypeAlias = str | pd.DataFrame | Mapping[int, pd.DataFrame] | RegionalBlocks | LinearRestrictions | None
"""Every form that ``identification`` or ``lag_restrictions`` can take."""


def combinations_of(stated: Combination | Sequence[Combination]) -> Sequence[Combination]:
    """An equation's sums as a list. A user who has only one may leave out the brackets."""
    return [stated] if isinstance(stated, Mapping) else stated


def regions_of(identification: Restriction) -> list[str]:
    """The regions that an identification names, if it names any."""
    pattern = identification.free if isinstance(identification, LinearRestrictions) else identification
    return list(pattern.regions) if isinstance(pattern, RegionalBlocks) else []


def describe(restriction: Restriction) -> Any:
    """A restriction as JSON can hold it, for `restore` to read."""
    restriction = as_labelled(restriction, "The pattern")
    if isinstance(restriction, RegionalBlocks):
        return {"regional_blocks": list(restriction.regions)}
    if isinstance(restriction, LinearRestrictions):
        zero = {}
        for equation, stated in restriction.zero.items():
            zero[str(equation)] = [_describe_combination(combination) for combination in combinations_of(stated)]
        return {"zero": zero, "free": describe(restriction.free)}
    if isinstance(restriction, pd.DataFrame):
        free_variables = {}
        for equation, row in restriction.iterrows():
            free_variables[str(equation)] = [str(variable) for variable in row.index[row.astype(bool)]]
        return {"pattern": free_variables}
    if isinstance(restriction, Mapping):
        return {"by_lag": {str(lag): describe(table) for lag, table in restriction.items()}}
    return restriction


def _describe_combination(combination: Combination) -> list[list[Any]]:
    """A sum as pairs of a term and its weight, since the keys of JSON can only be text."""
    return [[_describe_term(term), float(weight)] for term, weight in combination.items()]


def _describe_term(term: Hashable) -> str | list[str | int]:
    """A term as text, or a (series, lag) as a list. A column's label that is a tuple comes back as it went in."""
    if isinstance(term, tuple) and len(term) == 2 and isinstance(term[1], numbers.Integral):
        series, lag = term
        return [series if isinstance(series, int) else str(series), int(lag)]
    return str(term)


def restore(described: Any) -> Restriction:
    """The restriction that `describe` recorded."""
    match described:
        case {"regional_blocks": regions}:
            return regional_blocks(regions)
        case {"zero": zero, "free": free}:
            combinations = {equation: list(map(_restore_combination, sums)) for equation, sums in zero.items()}
            return LinearRestrictions(combinations, restore(free))
        case {"pattern": free_variables}:
            names = list(free_variables)
            rows = [[name in free for name in names] for free in free_variables.values()]
            return pd.DataFrame(rows, index=names, columns=names)
        case {"by_lag": tables}:
            return {int(lag): restore(table) for lag, table in tables.items()}
    return described


def _restore_combination(pairs: list[list[Any]]) -> Combination:
    return {tuple(term) if isinstance(term, list) else term: weight for term, weight in pairs}
