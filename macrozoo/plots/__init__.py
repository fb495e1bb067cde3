"""Matplotlib figures of what the analysis functions return. Each function returns its Figure."""

from macrozoo.plots.maps import choropleth, heatmap
from macrozoo.plots.paths import responses
from macrozoo.plots.rankings import inclusion, ranking, sweep
from macrozoo.plots.series import autocorrelations, bootstrap, eigenvalues, regimes, series, shares_over_time
from macrozoo.plots.toolkit import comparison, fan, historical_decomposition, restriction_failures, variance_shares

__all__ = [
    "autocorrelations",
    "bootstrap",
    "choropleth",
    "comparison",
    "eigenvalues",
    "fan",
    "heatmap",
    "historical_decomposition",
    "inclusion",
    "ranking",
    "regimes",
    "responses",
    "restriction_failures",
    "series",
    "shares_over_time",
    "sweep",
    "variance_shares",
]
