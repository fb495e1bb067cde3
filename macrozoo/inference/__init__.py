"""Samplers, filters and solvers on plain arrays."""

from macrozoo.inference.forward import determinacy, forward_solution
from macrozoo.inference.hamilton import ergodic, hamilton_filter, kim_smoother, sample_regimes, two_regimes
from macrozoo.inference.var import impulse_responses, split_coefficients

__all__ = [
    "determinacy",
    "ergodic",
    "forward_solution",
    "hamilton_filter",
    "impulse_responses",
    "kim_smoother",
    "sample_regimes",
    "split_coefficients",
    "two_regimes",
]
