"""From restrictions to the bases that the samplers work with.

Waggoner and Zha (2003) write equation i's restrictions as a_i = U_i b_i and f_i = V_i g_i, where b_i and g_i are free.
The columns of U_i and V_i are orthonormal bases of the coefficients that meet the restrictions.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float
from scipy.linalg import null_space

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_labelled
from macrozoo.errors import InputError, position, real_number, whole_number
from macrozoo.inference.simultaneous import Group, Layout
from macrozoo.inference.waggoner_zha import find_blocks
from macrozoo.models.svar.restrictions import (
    Combination,
    LinearRestrictions,
    RegionalBlocks,
    Restriction,
    combinations_of,
)

Basis = Float[np.ndarray, "coefficient free"]
"""One equation's U_i or V_i."""

Pattern = Bool[np.ndarray, "equation coefficient"]
"""True where a coefficient is free, and False where it is zero."""

ZeroSums = dict[int, list[Float[np.ndarray, " coefficient"]]]
"""For each equation that has any, the weights of the sums of its coefficients that must be zero."""


def current_bases(identification: Restriction, names: list[str]) -> list[Basis]:
    """Each equation's U_i, from a user's ``identification`` of the series ``names``."""
    other_restriction, zero_sums = _split(identification, names, lags=0, fixed=[])
    return _bases(_current_pattern(other_restriction, names), zero_sums)


def lag_bases(lag_restrictions: Restriction, names: list[str], lags: int, exog: list[str]) -> list[Basis]:
    """Each equation's V_i, from a user's ``lag_restrictions``. Its rows are the lags, the constant and ``exog``."""
    fixed = ["intercept", *exog]
    other_restriction, zero_sums = _split(lag_restrictions, names, lags, fixed)
    free_lags = _lag_pattern(other_restriction, names, lags)
    free_fixed = np.ones((len(names), len(fixed)), bool)
    return _bases(np.hstack([free_lags, free_fixed]), zero_sums)


def free_pattern(bases: list[Basis]) -> Pattern:
    """Which coefficients the bases allow to differ from zero."""
    return np.array([basis.any(axis=1) for basis in bases])


def build_layout(current: list[Basis], lagged: list[Basis]) -> Layout:
    """Pack the U_i and V_i into the few arrays that compiled code takes. They stay NumPy's until they enter it."""
    width = max(basis.shape[1] for basis in current)
    padded = np.stack([np.pad(basis, ((0, 0), (0, width - basis.shape[1]))) for basis in current])

    # Equations with the same V_i share one array, and form a set with one regression.
    sets: dict[int, list[int]] = defaultdict(list)
    for equation, basis in enumerate(lagged):
        sets[id(basis)].append(equation)

    # Sets with equally many members and free coefficients form a group.
    sets_by_shape: dict[tuple[int, int], list[list[int]]] = defaultdict(list)
    for members in sets.values():
        free_coefficients = lagged[members[0]].shape[1]
        sets_by_shape[len(members), free_coefficients].append(members)

    groups = []
    for alike in sets_by_shape.values():
        bases = np.stack([lagged[members[0]] for members in alike])
        groups.append(Group(np.array(alike), bases))  # type: ignore[arg-type]
    return Layout(padded, find_blocks(free_pattern(current)), tuple(groups))  # type: ignore[arg-type]


def _table_pattern(table: object, names: list[str], what: str) -> Pattern:
    """A user's table of free coefficients, matched to the series by label. ``what`` names it in an error."""
    table = as_labelled(table, what)
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{what} must be a boolean DataFrame, equation × variable, not a {type(table).__name__}.")
    numeric = checks.numeric_table(table, what)
    numeric = numeric.set_axis(checks.text_labels(numeric.index, f"Rows of {what}"))
    checks.require_labels(numeric.index, names, f"The index of {what}", exact=True)
    checks.require_labels(numeric.columns, names, f"The header of {what}", exact=True)
    if not numeric.isin([0, 1]).all(axis=None):
        raise InputError(f"{what} must hold only True (free) and False (zero).")
    return numeric.loc[names, names].to_numpy() == 1


def _current_pattern(restriction: Restriction, names: list[str]) -> Pattern:
    """The free entries of A."""
    variables = len(names)
    if restriction is None:
        return np.ones((variables, variables), bool)
    if isinstance(restriction, str):
        position(restriction, ["recursive"], "identification")
        return np.tri(variables, dtype=bool)
    if isinstance(restriction, RegionalBlocks):
        regions = [position(region, names, "region") for region in restriction.regions]
        free = np.tri(variables, dtype=bool)  # An aggregate's equation holds the aggregates before it,
        free[:, regions] = True  # and every region.
        free[regions] = False  # A region's equation holds nothing
        free[regions, regions] = True  # but that region.
        return free
    return _table_pattern(restriction, names, "identification")


def _lag_position(lag: int, lags: int) -> int:
    if whole_number(lag, "A restricted lag") > lags:
        raise InputError(f"Lag {lag} is restricted, but the model has {lags}.")
    return lag - 1


def _lag_pattern(restriction: Restriction, names: list[str], lags: int) -> Pattern:
    """The free entries of [F_1 … F_p]."""
    free = np.ones((lags, len(names), len(names)), bool)
    if isinstance(restriction, Mapping):
        for lag, table in restriction.items():
            free[_lag_position(lag, lags)] = _table_pattern(table, names, f"lag_restrictions[{lag}]")
    elif restriction is not None:
        free[:] = _table_pattern(restriction, names, "lag_restrictions")
    return np.hstack(list(free))


def _split(restriction: Restriction, names: list[str], lags: int, fixed: list[str]) -> tuple[Restriction, ZeroSums]:
    """Separate a restriction's pattern of zeros from its sums that must be zero."""
    if not isinstance(restriction, LinearRestrictions):
        return restriction, {}
    zero_sums = {}
    for equation, stated in restriction.zero.items():
        rows = [_weights(combination, names, lags, fixed) for combination in combinations_of(stated)]
        zero_sums[position(equation, names, "equation")] = rows
    return restriction.free, zero_sums


def _weights(
    combination: Combination, names: list[str], lags: int, fixed: list[str]
) -> Float[np.ndarray, " coefficient"]:
    """A sum's weight on each entry of a row of F, or of a row of A if ``lags`` is zero.

    ``fixed`` names the regressors that follow the lags, which are the constant and the exogenous series.
    """
    if not isinstance(combination, Mapping):
        raise InputError(
            f"A linear restriction maps terms to weights, such as {{'m': 1, 'p': 1}}, not {combination!r}."
        )
    on_series = np.zeros((max(lags, 1), len(names)))
    on_fixed = np.zeros(len(fixed))
    for term, value in combination.items():
        weight = real_number(value, f"The weight of {term!r}")
        # A pair is a series and its lag, unless it is itself the label of a column.
        is_pair = isinstance(term, tuple) and len(term) == 2
        if lags and is_pair and str(term) not in names + fixed:
            series, lag = term
            on_series[_lag_position(lag, lags), position(series, names, "variable")] += weight
            continue
        place = position(term, names + fixed, "term")
        if place < len(names):
            on_series[:, place] += weight
        else:
            on_fixed[place - len(names)] += weight
    return np.append(on_series, on_fixed)


def _bases(pattern: Pattern, zero_sums: ZeroSums) -> list[Basis]:
    """Each equation's basis. Equations with the same restrictions share one array, which `build_layout` relies on."""
    known: dict[bytes, Basis] = {}
    bases = []
    for equation, free in enumerate(pattern):
        # A coefficient that the pattern sets to zero drops out of every sum.
        sums = np.array(zero_sums.get(equation, [])).reshape(-1, len(free)) * free
        key = free.tobytes() + sums.tobytes()
        if key not in known:
            known[key] = _basis(free, sums)
        bases.append(known[key])
    return bases


def _basis(free: Bool[np.ndarray, " coefficient"], sums: Float[np.ndarray, "sum coefficient"]) -> Basis:
    """An orthonormal basis of the vectors that are zero outside ``free``, and make each of the ``sums`` zero."""
    identity = np.eye(len(free))

    # A coefficient that is in no sum keeps a unit vector of its own, so that zeros stay exact.
    tied = sums.any(axis=0)
    untied_basis = identity[:, free & ~tied]
    if not tied.any():
        return untied_basis

    weights = sums[sums.any(axis=1)][:, tied]
    weights = weights / np.abs(weights).max(axis=1, keepdims=True)
    solutions = null_space(weights)
    solutions = np.where(np.abs(solutions) < 1e-15, 0, solutions)
    return np.hstack([untied_basis, identity[:, tied] @ solutions])
