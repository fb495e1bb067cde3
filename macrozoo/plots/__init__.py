"""Matplotlib figures of what the analysis functions return.

Each function returns its `Figure`, which you can change through `figure.axes` and write with `figure.savefig(path)`.
`as_svg` writes one with its hover text. None of them fits a model or changes its input.
"""

from macrozoo.plots.bands import fan, responses
from macrozoo.plots.decompositions import historical_decomposition, variance_shares
from macrozoo.plots.heatmaps import heatmap
from macrozoo.plots.maps import choropleth
from macrozoo.plots.model_checks import autocorrelations, bootstrap, comparison, eigenvalues, restriction_failures
from macrozoo.plots.rankings import inclusion, ranking, sweep
from macrozoo.plots.svg import as_svg
from macrozoo.plots.time_series import regimes, series, shares_over_time

__all__ = [
    "as_svg",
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
