"""The study ``spatial-spillovers``."""

from macrozoo.studies.spatial_spillovers.study import Study, example, run

__all__ = ["Study", "example", "run"]
