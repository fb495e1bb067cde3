"""Matplotlib figures of what the analysis functions return. Each function returns its Figure."""

from macrozoo.plots.maps import choropleth
from macrozoo.plots.paths import responses
from macrozoo.plots.rankings import inclusion, ranking
from macrozoo.plots.series import bootstrap, regimes, series

__all__ = ["bootstrap", "choropleth", "inclusion", "ranking", "regimes", "responses", "series"]
