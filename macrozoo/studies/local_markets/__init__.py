"""The study ``local-markets``."""

from macrozoo.studies.local_markets.study import Study, example, run

__all__ = ["Study", "example", "run"]
