"""The study `spatial-spillovers`: how does a rate rise spill over between regions? (Bertanha and Haddad)."""

from macrozoo.studies.spatial_spillovers.settings import Study
from macrozoo.studies.spatial_spillovers.study import example, run

__all__ = ["Study", "example", "run"]
