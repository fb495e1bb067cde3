"""How many common shocks there are, and which aggregates stand for them.

Both choices are made on the first round's aggregates, whose weights are inverse variances. In a table of those, the
policy rate is the last column.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from jaxtyping import Float

from macrozoo.errors import InputError, listing, one_of, warn, whole_number
from macrozoo.inference import spectral
from macrozoo.language import say

Series = Float[np.ndarray, "date series"]

# The table of dynamic eigenvalues has at most this many rows and columns.
SERIES_COUNTS = 40
EIGENVALUES = 10


def named_aggregates(aggregates: Sequence[str], possible: Sequence[str], shocks: int | None) -> tuple[str, ...]:
    """Check the aggregates that the user names."""
    named = [aggregates] if isinstance(aggregates, str) else aggregates
    chosen = tuple(dict.fromkeys(one_of(name, possible, "aggregate") for name in named))
    if not chosen or shocks not in (None, len(chosen)):
        raise InputError(f"aggregates names {len(chosen)} series, and there must be one for each common shock.")
    return chosen


def count_shocks(series: Series, panels: int) -> int:
    """Count the common shocks by Hallin and Liška's criterion, but take at least one, and at most one a panel."""
    found, _ = spectral.hallin_liska(series)
    shocks = int(np.clip(found, 1, panels))
    if shocks != found:
        warn(
            say(
                "The Hallin-Liška criterion finds {found} common shocks; the panels allow {shocks}, which is used.",
                found=found,
                shocks=shocks,
            )
        )
    return shocks


def best_conditioned(first_round: pd.DataFrame, shocks: int) -> tuple[str, ...]:
    """Choose the least collinear set of aggregates. The policy rate is among them only if all are needed."""
    possible = first_round.columns
    if whole_number(shocks, "shocks") > len(possible):
        raise InputError(f"shocks is {shocks}, but there are only {len(possible)} aggregates: {listing(possible)}.")
    policy = possible[-1]
    for subset in condition_numbers(first_round, shocks).index:
        if policy not in subset:
            return subset
    return tuple(possible)


def condition_numbers(first_round: pd.DataFrame, size: int) -> pd.Series:
    """The condition number of the correlation matrix of each set of `size` aggregates, smallest first."""
    correlation = first_round.corr()
    subsets = list(itertools.combinations(first_round.columns, size))
    numbers = [np.linalg.cond(correlation.loc[list(subset), list(subset)]) for subset in subsets]
    return pd.Series(numbers, pd.Index(subsets, tupleize_cols=False)).sort_values(kind="stable")


def dynamic_eigenvalues(series: Series) -> pd.DataFrame:
    """The largest dynamic eigenvalues of the first n series, for a growing n."""
    density, frequency_weights = spectral.spectral_density(series)
    counts = np.unique(np.linspace(1, series.shape[1], SERIES_COUNTS).astype(int))
    rows = [pd.Series(spectral.eigenvalues(density, frequency_weights, count)[:EIGENVALUES]) for count in counts]
    table = pd.DataFrame(rows, pd.Index(counts, name="series"))
    return table.set_axis(pd.RangeIndex(1, table.shape[1] + 1, name="eigenvalue"), axis=1)
