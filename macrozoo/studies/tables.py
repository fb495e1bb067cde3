"""What the studies' tables share: how they are written as CSV, and the headings that several of them show."""

from pathlib import Path

import pandas as pd
import xarray as xr

from macrozoo.files import replacing
from macrozoo.language import Phrase, say

POSTERIOR_HEADINGS: dict[str, str] = {
    "parameter": Phrase("Parameter"),
    "mean": Phrase("Posterior mean"),
    "sd": Phrase("Posterior standard deviation"),
    "q05": Phrase("5% quantile"),
    "median": Phrase("Posterior median"),
    "q95": Phrase("95% quantile"),
}
"""The headings of `parameter_table` for a posterior."""

ESTIMATE_HEADINGS: dict[str, str] = {
    "parameter": Phrase("Parameter"),
    "estimate": Phrase("Estimate"),
    "stderr": Phrase("Standard error"),
    "pvalue": Phrase("p-value"),
    "stderr_hessian": Phrase("Standard error from the Hessian"),
    "at_bound": Phrase("At a bound"),
}
"""The headings of `parameter_table` for a classical estimate."""

UNIT_ROOT_HEADINGS: dict[str, str] = {
    "series": Phrase("Series"),
    "trend": Phrase("Deterministic terms"),
    "adf": Phrase("Dickey-Fuller statistic"),
    "adf_p": Phrase("Dickey-Fuller p-value"),
    "adf_lags": Phrase("Dickey-Fuller lags"),
    "pp": Phrase("Phillips-Perron statistic"),
    "pp_p": Phrase("Phillips-Perron p-value"),
    "pp_bandwidth": Phrase("Phillips-Perron bandwidth"),
}
"""The headings of `unit_root_tests`."""


def with_trend_in_words(tests: pd.DataFrame) -> pd.DataFrame:
    """Spell out the column `trend` of a table of unit-root tests."""
    terms = {"n": say("no terms"), "c": say("constant"), "ct": say("constant and trend")}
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
