"""The study `common-shock`: how do regions respond to a common monetary shock? (Rocha and Nakane)."""

from macrozoo.studies.common_shock.settings import Study
from macrozoo.studies.common_shock.study import example, run

__all__ = ["Study", "example", "run"]
