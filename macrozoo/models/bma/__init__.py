"""Bayesian model averaging over linear regressions."""

from macrozoo.models.bma.model import BMA

__all__ = ["BMA"]
