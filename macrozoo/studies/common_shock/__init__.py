"""The study ``common-shock``."""

from macrozoo.studies.common_shock.study import Study, example, run

__all__ = ["Study", "example", "run"]
