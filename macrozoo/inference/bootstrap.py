"""The residual bootstrap of a VAR: how its errors are resampled, and how the replications' bias is taken out."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from macrozoo.inference.var import largest_root

FEWEST_TO_RESAMPLE = 20
FEWEST_BLOCKS = 4
CORRECTION_STEPS = 20


class Resampling(NamedTuple):
    """In sample r, the new error of date t is that of the date ``rows[r, t]``, less ``centre[t]``."""

    rows: Int[np.ndarray, "replication date"]
    centre: Float[np.ndarray, "date variable"]


def independent(rng: np.random.Generator, errors: Float[np.ndarray, "date variable"], count: int) -> Resampling:
    """Draw every date's error from all dates alike."""
    periods = len(errors)
    return Resampling(rng.integers(periods, size=(count, periods)), np.tile(errors.mean(axis=0), (periods, 1)))


def usual_block_length(periods: int) -> int:
    """Jentsch and Lunsford's (2019) rule, 5.03·T^¼, but short enough to leave several blocks."""
    return max(1, min(round(5.03 * periods**0.25), periods // FEWEST_BLOCKS))


def moving_blocks(
    rng: np.random.Generator,
    errors: Float[np.ndarray, "date variable"],
    count: int,
    observed: Bool[np.ndarray, " date"],
    length: int,
) -> Resampling:
    """Draw runs of consecutive dates, and lay them end to end (Jentsch and Lunsford 2019).

    The dates on which an instrument is ``observed`` draw only from each other, so that each new error has a value of
    the instrument to go with it. So do the other dates, unless they are very few.
    """
    rows = np.empty((count, len(errors)), int)
    centre = np.empty(errors.shape)
    covered = np.flatnonzero(observed)
    others = np.flatnonzero(~observed)
    source_of_others = others if len(others) >= FEWEST_TO_RESAMPLE else np.arange(len(errors))

    for dates, source in ((covered, covered), (others, source_of_others)):
        own_length = max(1, min(length, len(source) // FEWEST_BLOCKS))
        blocks = np.lib.stride_tricks.sliding_window_view(source, own_length)
        which_block, place_in_block = np.divmod(np.arange(len(dates)), own_length)
        chosen = rng.integers(len(blocks), size=(count, which_block.max(initial=0) + 1))
        rows[:, dates] = blocks[chosen[:, which_block], place_in_block]

        # Dates near the ends lie in fewer blocks, so each place in a block has a mean of its own.
        centre[dates] = errors[blocks].mean(axis=0)[place_in_block]
    return Resampling(rows, centre)


def share_of_correction(
    lag_coef: Float[np.ndarray, "lag equation variable"], bias: Float[np.ndarray, "lag equation variable"]
) -> float:
    """How much of its bias can be taken from an estimate before the VAR becomes unstable (Kilian 1998).

    An estimate that is unstable already is left as it is.
    """
    if largest_root(lag_coef) >= 1:
        return 0.0
    shares = np.linspace(1, 0, CORRECTION_STEPS + 1)
    return float(next(share for share in shares if largest_root(lag_coef - share * bias) < 1))
