"""The forward solution of many draws of a switching model."""

from collections.abc import Mapping

import numpy as np

from macrozoo.inference.forward import Determinacy, Forward, determinacy, forward_solution
from macrozoo.inference.runner import map_draws


def solve_draws(draws: Mapping[str, np.ndarray]) -> tuple[Forward, Determinacy]:
    """The solution and its verdict for each draw of ``a_current``, ``a_expected``, ``a_lagged`` and ``transition``."""
    matrices = tuple(draws[name] for name in ("a_current", "a_expected", "a_lagged", "transition"))
    iterations = 5000 if len(draws["transition"]) == 1 else 2000  # a draw that has no solution takes them all
    found = map_draws(forward_solution, matrices, (iterations,))
    return found, determinacy(found, draws["transition"])
