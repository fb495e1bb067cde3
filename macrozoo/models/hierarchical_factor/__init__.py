"""National, group and local components (Camara and Rocha)."""

from macrozoo.models.hierarchical_factor.model import HierarchicalFactor

__all__ = ["HierarchicalFactor"]
