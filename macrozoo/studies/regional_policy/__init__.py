"""The study `regional-policy`: which regions does a rate rise hit, and why? (Serrano and Nakane)."""

from macrozoo.studies.regional_policy.settings import GRID_DEFAULTS, Study
from macrozoo.studies.regional_policy.study import example, run

__all__ = ["GRID_DEFAULTS", "Study", "example", "run"]
