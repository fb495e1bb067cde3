"""When a shock may be scaled to a given impact."""

from collections.abc import Sequence

import numpy as np

from macrozoo.errors import InputError, warn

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
        where = "its own series" if name == shock else repr(name)
        problem = f"The impact of the shock {shock!r} on {where} has the other sign in {minority:.1%} of the draws"
        if restricted and minority > 0:
            raise InputError(
                f"{problem}, so scaling it would break their restrictions. Use size=None, or restrict the sign of "
                f"{name!r} on impact."
            )
        if minority > MOST_TURNED:
            warn(f"{problem}, so responses scaled by it are unreliable. Use size=None.")
