"""The study `local-markets`: how national are local markets? (Camara and Rocha)."""

from macrozoo.studies.local_markets.settings import Study
from macrozoo.studies.local_markets.study import example, run

__all__ = ["Study", "example", "run"]
