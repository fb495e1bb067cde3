"""The study ``passthrough``."""

from macrozoo.studies.passthrough.study import Study, example, run

__all__ = ["Study", "example", "run"]
