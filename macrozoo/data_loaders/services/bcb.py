"""The central bank's two services of series: its time series (SGS) and its survey of expectations (Focus)."""

from macrozoo.data_loaders.services.focus import focus
from macrozoo.data_loaders.services.sgs import sgs

__all__ = ["focus", "sgs"]
