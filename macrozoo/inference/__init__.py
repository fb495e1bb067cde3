"""Samplers, filters and solvers on plain arrays."""

from macrozoo.inference.forward import determinacy, forward_solution
from macrozoo.inference.hamilton import ergodic, hamilton_filter, kim_smoother, sample_regimes, two_regimes

__all__ = [
    "determinacy",
    "ergodic",
    "forward_solution",
    "hamilton_filter",
    "kim_smoother",
    "sample_regimes",
    "two_regimes",
]
