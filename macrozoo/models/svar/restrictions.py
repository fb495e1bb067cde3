"""Restrictions as users state them, turned into a basis of each equation's free coefficients."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, position, real_number, whole_number
from macrozoo.inference.simultaneous import Group, Layout
from macrozoo.inference.waggoner_zha import find_blocks


@dataclass(frozen=True)
class RegionalBlocks:
    regions: tuple[str, ...]


def regional_blocks(regions: Iterable[Any]) -> RegionalBlocks:
    """Serrano and Nakane's identification.

    A region's equation holds only its own current value. Every other column is an aggregate, whose equation holds
    all regions and the aggregates before it in the data's column order.
    """
    if isinstance(regions, str) or not (labels := tuple(checks.text_labels(list(regions), "Regions"))):
        raise InputError("regional_blocks needs a list of the columns that are regions.")
    return RegionalBlocks(labels)


@dataclass(frozen=True)
class LinearRestrictions:
    """Combinations of an equation's structural coefficients that equal zero, on top of a pattern ``free``.

    ``zero`` maps an equation to its combinations, each a mapping from term to weight. For instance
    ``{"money": [{"money": 1, "prices": 1}]}`` makes that equation hold real money. As ``lag_restrictions``, a term is
    ``(variable, lag)``, a variable (the sum over its lags), ``"intercept"`` or a column of ``exog``.
    ``free`` is any other form of restriction; None leaves everything else free.
    """

    zero: Mapping[str, Sequence[Mapping[Any, float]]]
    free: Any = None


def _pattern(table: Any, names: list[str], what: str) -> np.ndarray:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{what} must be a boolean DataFrame, equation × variable, not a {type(table).__name__}.")
    table = checks.numeric_table(table, what)
    table = table.set_axis(checks.text_labels(table.index, f"Rows of {what}"))
    checks.require_labels(table.index, names, f"The index of {what}", exact=True)
    checks.require_labels(table.columns, names, f"The header of {what}", exact=True)
    if not table.isin([0, 1]).all(axis=None):
        raise InputError(f"{what} must hold only True (free) and False (zero).")
    return table.loc[names, names].to_numpy() == 1


def _current_pattern(restriction: Any, names: list[str]) -> np.ndarray:
    m = len(names)
    if isinstance(restriction, str):
        position(restriction, ["recursive"], "identification")
        return np.tri(m, dtype=bool)
    if isinstance(restriction, RegionalBlocks):
        regional = np.isin(np.arange(m), [position(region, names, "region") for region in restriction.regions])
        return np.where(regional[:, None], np.eye(m, dtype=bool), np.tri(m, dtype=bool) | regional)
    return np.ones((m, m), bool) if restriction is None else _pattern(restriction, names, "identification")


def _lag_position(lag: Any, lags: int) -> int:
    if whole_number(lag, "A restricted lag") > lags:
        raise InputError(f"Lag {lag} is restricted, but the model has {lags}.")
    return lag - 1


def _lag_pattern(restriction: Any, names: list[str], lags: int, extra: int) -> np.ndarray:
    free = np.ones((lags, len(names), len(names)), bool)
    if isinstance(restriction, Mapping):
        for lag, table in restriction.items():
            free[_lag_position(lag, lags)] = _pattern(table, names, f"lag_restrictions[{lag}]")
    elif restriction is not None:
        free[:] = _pattern(restriction, names, "lag_restrictions")
    return np.hstack([*free, np.ones((len(names), extra), bool)])


def _combination(weights: Mapping[Any, float], names: list[str], lags: int, extra: list[str]) -> np.ndarray:
    """A row of weights on the current coefficients (``lags`` = 0) or on the others."""
    if not isinstance(weights, Mapping):
        raise InputError(f"A linear restriction maps terms to weights, such as {{'m': 1, 'p': 1}}, not {weights!r}.")
    on_series, on_extra = np.zeros((max(lags, 1), len(names))), np.zeros(len(extra))
    for term, value in weights.items():
        weight = real_number(value, f"The weight of {term!r}")
        if lags and isinstance(term, tuple) and len(term) == 2 and str(term) not in names + extra:
            on_series[_lag_position(term[1], lags), position(term[0], names, "variable")] += weight
        elif (at := position(term, names + extra, "term")) < len(names):
            on_series[:, at] += weight
        else:
            on_extra[at - len(names)] += weight
    return np.append(on_series, on_extra)


def _bases(restriction: Any, names: list[str], lags: int, extra: list[str]) -> list[np.ndarray]:
    """Each equation's basis. Equations with the same restrictions share one array."""
    zero: dict[int, list[np.ndarray]] = {}
    if isinstance(restriction, LinearRestrictions):
        for equation, combinations in restriction.zero.items():
            several = [combinations] if isinstance(combinations, Mapping) else combinations
            zero[position(equation, names, "equation")] = [_combination(w, names, lags, extra) for w in several]
        restriction = restriction.free
    free = _lag_pattern(restriction, names, lags, len(extra)) if lags else _current_pattern(restriction, names)
    known: dict[bytes, np.ndarray] = {}
    bases = []
    for i, row in enumerate(free):
        rows = np.array(zero.get(i, [])).reshape(-1, len(row)) * row
        if (key := row.tobytes() + rows.tobytes()) not in known:
            tied = rows.any(axis=0)  # other coefficients keep unit vectors, so that zeros stay exact
            basis = np.eye(len(row))[:, row & ~tied]
            if tied.any():
                rows = rows[rows.any(axis=1)][:, tied]
                null = null_space(rows / np.abs(rows).max(axis=1, keepdims=True))
                basis = np.hstack([basis, np.eye(len(row))[:, tied] @ np.where(np.abs(null) < 1e-15, 0, null)])
            known[key] = basis
        bases.append(known[key])
    return bases


def current_bases(identification: Any, names: list[str]) -> list[np.ndarray]:
    return _bases(identification, names, 0, [])


def lag_bases(restrictions: Any, names: list[str], lags: int, exog: list[str]) -> list[np.ndarray]:
    return _bases(restrictions, names, lags, ["intercept", *exog])


def regions_of(identification: Any) -> list[str]:
    pattern = identification.free if isinstance(identification, LinearRestrictions) else identification
    return list(pattern.regions) if isinstance(pattern, RegionalBlocks) else []


def build_layout(current: list[np.ndarray], lagged: list[np.ndarray]) -> Layout:
    width = max(basis.shape[1] for basis in current)
    padded: Any = np.stack([np.pad(basis, ((0, 0), (0, width - basis.shape[1]))) for basis in current])
    sets: dict[int, list[int]] = {}
    for i, basis in enumerate(lagged):
        sets.setdefault(id(basis), []).append(i)
    shapes: dict[tuple[int, int], list[list[int]]] = {}
    for members in sets.values():
        shapes.setdefault((len(members), lagged[members[0]].shape[1]), []).append(members)
    groups = (Group(np.array(alike), np.stack([lagged[s[0]] for s in alike])) for alike in shapes.values())  # type: ignore[arg-type]
    return Layout(padded, find_blocks(padded.any(axis=2)), tuple(groups))


def _described_term(term: Any) -> Any:
    """A term as text, or a (variable, lag) as a list. A column's label that is a tuple comes back as it went in."""
    if isinstance(term, tuple) and len(term) == 2 and isinstance(term[1], numbers.Integral):
        return [term[0] if isinstance(term[0], int) else str(term[0]), int(term[1])]
    return str(term)


def describe(restriction: Any) -> Any:
    """A restriction as JSON can hold it, and :func:`restore` read it."""
    if isinstance(restriction, RegionalBlocks):
        return {"regional_blocks": list(restriction.regions)}
    if isinstance(restriction, LinearRestrictions):

        def terms(weights: Mapping[Any, float]) -> list[Any]:
            return [[_described_term(term), float(weight)] for term, weight in weights.items()]

        zero = {
            str(name): list(map(terms, [each] if isinstance(each, Mapping) else each))
            for name, each in restriction.zero.items()
        }
        return {"zero": zero, "free": describe(restriction.free)}
    if isinstance(restriction, pd.DataFrame):
        return {
            "pattern": {
                str(name): [str(c) for c in row.index[row.astype(bool)]] for name, row in restriction.iterrows()
            }
        }
    if isinstance(restriction, Mapping):
        return {"by_lag": {str(lag): describe(table) for lag, table in restriction.items()}}
    return restriction


def restore(described: Any) -> Any:
    match described:
        case {"regional_blocks": regions}:
            return regional_blocks(regions)
        case {"zero": zero, "free": free}:
            weights = {
                name: [{tuple(t) if isinstance(t, list) else t: w for t, w in terms} for terms in each]
                for name, each in zero.items()
            }
            return LinearRestrictions(weights, restore(free))
        case {"pattern": rows}:
            return pd.DataFrame([[name in free for name in rows] for free in rows.values()], list(rows), list(rows))
        case {"by_lag": tables}:
            return {int(lag): restore(table) for lag, table in tables.items()}
    return described
