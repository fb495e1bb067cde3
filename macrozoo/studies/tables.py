"""What the studies' tables share: how they are written as CSV, and the headings that several of them show."""

from pathlib import Path

import pandas as pd
import xarray as xr

from macrozoo.files import replacing

POSTERIOR_HEADINGS = {
    "parameter": "Parameter",
    "mean": "Posterior mean",
    "sd": "Posterior standard deviation",
    "q05": "5% quantile",
    "median": "Posterior median",
    "q95": "95% quantile",
}
"""The headings of `parameter_table` for a posterior."""

ESTIMATE_HEADINGS = {
    "parameter": "Parameter",
    "estimate": "Estimate",
    "stderr": "Standard error",
    "pvalue": "p-value",
    "stderr_hessian": "Standard error from the Hessian",
    "at_bound": "At a bound",
}
"""The headings of `parameter_table` for a classical estimate."""

UNIT_ROOT_HEADINGS = {
    "series": "Series",
    "trend": "Deterministic terms",
    "adf": "Dickey-Fuller statistic",
    "adf_p": "Dickey-Fuller p-value",
    "adf_lags": "Dickey-Fuller lags",
    "pp": "Phillips-Perron statistic",
    "pp_p": "Phillips-Perron p-value",
    "pp_bandwidth": "Phillips-Perron bandwidth",
}
"""The headings of `unit_root_tests`."""


def with_trend_in_words(tests: pd.DataFrame) -> pd.DataFrame:
    """Spell out the column `trend` of a table of unit-root tests."""
    terms = {"n": "none", "c": "constant", "ct": "constant and trend"}
    return tests.assign(trend=tests["trend"].map(terms))


def by_quantile(bands: xr.DataArray) -> pd.DataFrame:
    """Lay out bands as a table with a column for each quantile, such as `q0.05`, and a row for each point."""
    return bands.to_series().unstack("quantile").add_prefix("q")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table in full precision, with its index as its first columns."""
    flat = table.reset_index(allow_duplicates=True).rename(columns=_safe_in_a_spreadsheet)
    for place, dtype in enumerate(flat.dtypes):
        if dtype.kind == "O":
            flat.isetitem(place, flat.iloc[:, place].map(_safe_in_a_spreadsheet))
    with replacing(path) as file:
        flat.to_csv(file, index=False)


def _safe_in_a_spreadsheet(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, tuple):
        value = ", ".join(value)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
