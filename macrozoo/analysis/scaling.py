"""When a shock may be scaled to a given impact."""

from collections.abc import Sequence

import numpy as np

from macrozoo.errors import InputError, warn
from macrozoo.language import Phrase, say

MOST_TURNED = 0.01


def check_scaling(
    own_impact: np.ndarray, shocks: Sequence[str], series: Sequence[str] | None = None, *, restricted: bool = False
) -> None:
    """``size=`` divides by a shock's impact on one of the ``series``, (draw, shock), which must keep one sign.

    Where it does not, some draws are turned upside down and those near zero are blown up. That is refused if the
    shock is ``restricted`` by signs, since those draws then break its restrictions.
    """
    rises = (own_impact > 0).sum(axis=0)
    falls = (own_impact < 0).sum(axis=0)
    minorities = np.minimum(rises, falls) / np.maximum(rises + falls, 1)
    for shock, name, minority in zip(shocks, series or shocks, minorities, strict=True):
        problem = _other_sign(shock, name, minority)
        if restricted and minority > 0:
            raise InputError(
                f"{problem}, so scaling it would break their restrictions. Use size=None, or restrict the sign of "
                f"{name!r} on impact."
            )
        if minority > MOST_TURNED:  # A study replaces the last sentence, so its translation must be the same words.
            warn(say("{problem}, so responses scaled by it are unreliable. Use size=None.", problem=problem))


def _other_sign(shock: str, series: str, share: float) -> str:
    """The clause with which both the error and the warning open."""
    if series == shock:
        return Phrase(
            "The impact of the shock {shock!r} on its own series has the other sign in {share:.1%} of the draws",
            shock=shock,
            share=share,
        )
    return Phrase(
        "The impact of the shock {shock!r} on {series!r} has the other sign in {share:.1%} of the draws",
        shock=shock,
        series=series,
        share=share,
    )
