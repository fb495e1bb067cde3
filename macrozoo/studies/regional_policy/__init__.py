"""The study ``regional-policy``."""

from macrozoo.studies.regional_policy.study import GRID_DEFAULTS, Study, example, run

__all__ = ["GRID_DEFAULTS", "Study", "example", "run"]
