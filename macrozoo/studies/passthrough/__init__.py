"""The study `passthrough`: does depreciation reach prices faster in a crisis? (Marodin and Portugal)."""

from macrozoo.studies.passthrough.settings import Study
from macrozoo.studies.passthrough.study import example, run

__all__ = ["Study", "example", "run"]
