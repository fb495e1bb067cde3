"""Regional equations on a national VAR, with partly pooled coefficients."""

from macrozoo.models.pooled_regions.model import PooledRegions

__all__ = ["PooledRegions"]
