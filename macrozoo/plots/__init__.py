"""Matplotlib figures of what the analysis functions return. Each function returns its Figure."""

from macrozoo.plots.maps import choropleth
from macrozoo.plots.paths import responses
from macrozoo.plots.rankings import inclusion, ranking

__all__ = ["choropleth", "inclusion", "ranking", "responses"]
