"""A common monetary shock in a dynamic factor model (Rocha and Nakane)."""

from macrozoo.models.dynamic_factor.model import DynamicFactor

__all__ = ["DynamicFactor"]
