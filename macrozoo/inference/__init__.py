"""Samplers, filters and solvers on plain arrays."""
