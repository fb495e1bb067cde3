"""The spatial SVAR of Bertanha and Haddad."""

from macrozoo.models.spatial_svar.model import SpatialSVAR

__all__ = ["SpatialSVAR"]
