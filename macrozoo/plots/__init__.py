"""Matplotlib figures of what the analysis functions return. Each function returns its Figure."""

from macrozoo.plots.maps import choropleth, heatmap
from macrozoo.plots.paths import responses
from macrozoo.plots.rankings import inclusion, ranking
from macrozoo.plots.series import bootstrap, eigenvalues, regimes, series, shares_over_time

__all__ = [
    "bootstrap",
    "choropleth",
    "eigenvalues",
    "heatmap",
    "inclusion",
    "ranking",
    "regimes",
    "responses",
    "series",
    "shares_over_time",
]
