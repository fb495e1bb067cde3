"""National, group and local shares: by unit, by partition and by year, and what goes with them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo import results
from macrozoo.analysis.draws import quantiles, sample_dims
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, whole_number
from macrozoo.results import Result


def component_shares(result: Result, by: Any = "unit") -> pd.DataFrame:
    """Mean variance shares by ``"unit"``, ``"group"``, ``"overall"``, or a mapping from unit to any other partition.

    A posterior adds 90% intervals. ``note`` marks groups too small for their shares to be taken at face value.
    """
    share, group = (
        results.parameters(result, "share")["share"],
        results.group(result, "constant_data")["group_of"].to_series(),
    )
    name = one_of(by, ["unit", "group", "overall"], "partition") if isinstance(by, str) else "partition"
    units = list(group.index)
    parts = (
        checks.categories(by, units, "by")
        if name == "partition"
        else {"unit": pd.Series(units, units), "group": group}.get(name, pd.Series("all", units))
    )
    if name != "unit":
        share = (
            share.groupby(xr.DataArray(np.array(parts, str), dims="unit", name=name))
            .mean()
            .transpose(..., name, "component")
        )
    table = pd.DataFrame(share.mean(sample_dims(share)).to_pandas()).rename_axis(columns=None)
    if sample_dims(share):
        for label, values in zip(("q05", "q95"), quantiles(share, [0.05, 0.95]), strict=True):
            table = table.join(values.to_pandas().add_suffix(f"_{label}"))
    if name != "unit":
        table["units"] = parts.value_counts()
    if name in ("unit", "group"):
        size = table["units"] if name == "group" else group.map(group.value_counts())
        small, words = (2, "weakly identified") if sample_dims(share) else (15, "group share biased upward")
        table["note"] = np.select(
            [size == 1, size <= small], ["one unit: read group + local", f"small group: {words}"], ""
        )
    return table


def _paths(result: Result, draws: int) -> Iterator[np.ndarray]:
    """(component, date, unit): an estimate's, or those of evenly spaced draws."""
    if "path" in (derived := results.group(result, "derived")):
        yield derived["path"].values
        return
    names = ["national_factor", "national_loading", "group_factor", "group_loading"]
    params, constant = results.parameters(result, *names), results.group(result, "constant_data")
    y = ((results.group(result, "observed_data")["y"] - constant["unit_mean"]) / constant["unit_sd"]).values
    group, (chains, length) = (
        params.indexes["group"].get_indexer(constant["group_of"].values),
        params["share"].shape[:2],
    )
    for i in np.linspace(0, chains * length - 1, min(whole_number(draws, "draws"), chains * length)).astype(int):
        n, a, e, b = (params[name].values[divmod(i, length)] for name in names)
        yield np.array([np.outer(n, a), e[:, group] * b, y - np.outer(n, a) - e[:, group] * b])


def _average(arrays: Iterator[np.ndarray]) -> np.ndarray:
    total, count = next(arrays).copy(), 1
    for array in arrays:
        total, count = total + array, count + 1
    return total / count


def component_paths(result: Result, draws: int = 400) -> xr.DataArray:
    """The components of the standardised series, (component, date, unit). A posterior gives the mean of ``draws``."""
    y, share = results.group(result, "observed_data")["y"], results.parameters(result, "share")
    return y.expand_dims(component=share["component"].values).copy(data=_average(_paths(result, draws))).rename("path")


def yearly_shares(result: Result, draws: int = 400) -> pd.DataFrame:
    """(unit, year) × component: each one's sum of squares in the year over the three's total."""
    share, dates = results.parameters(result, "share"), results.group(result, "observed_data").indexes["date"]
    years, starts = np.unique(getattr(dates, "year", dates), return_index=True)

    def one(paths: np.ndarray) -> np.ndarray:
        squares = np.add.reduceat(np.where(np.isnan(paths).any(axis=0), 0, paths**2), starts, axis=1)
        return squares / np.where(squares.any(axis=0), squares.sum(axis=0), np.nan)

    index = pd.MultiIndex.from_product([share["unit"].values, years], names=["unit", "year"])
    return pd.DataFrame(
        _average(map(one, _paths(result, draws))).T.reshape(-1, 3), index, share["component"].values
    ).dropna()


def recession_spans(recessions: Sequence[Sequence[Any]]) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """Pairs of first and last periods, such as ("2008Q4", "2009Q1"), as spans of time."""
    try:
        return [
            (pd.Period(str(first)).start_time, pd.Period(str(last)).end_time.floor("s")) for first, last in recessions
        ]
    except (TypeError, ValueError) as error:
        raise InputError(
            f'Recessions are pairs of first and last periods, such as ("2008Q4", "2009Q1") ({error}).'
        ) from error


def share_regressions(
    shares: pd.DataFrame, covariates: pd.DataFrame | None = None, recessions: Sequence[Sequence[Any]] | None = None
) -> pd.DataFrame:
    """Regress each column of :func:`yearly_shares` on ``covariates``, indexed by (unit, year) (Tables 3 and 4).

    ``effects`` are by unit and year. ``recessions`` adds a dummy for years that touch one; it is collinear with
    year effects, so those are then left out. Beside the paper's plain errors are errors clustered by unit and, since
    a regressor common to all units has only as many observations as years, by unit and year.
    """
    from linearmodels.panel import PanelOLS
    from linearmodels.panel.utility import AbsorbingEffectError

    x = pd.DataFrame(index=shares.index)
    if covariates is not None:
        x = checks.numeric_table(covariates, "covariates", missing=True)
        if x.index.nlevels != 2 or x.index.has_duplicates:
            raise InputError("covariates must have one row for each (unit, year), and those two as its index.")
        unit, year = (x.index.get_level_values(i) for i in range(2))
        x.index = pd.MultiIndex.from_arrays([unit.map(str), getattr(year, "year", year).astype(int)])
        checks.require_labels(x.index.unique(0), list(shares.index.unique(0)), "covariates")
        x = x.reindex(shares.index).dropna()
    if recessions is not None:
        years = [year for first, last in recession_spans(recessions) for year in range(first.year, last.year + 1)]
        x["recession"] = 1.0 * x.index.get_level_values(1).isin(years)
    if x.empty:
        raise InputError("There is nothing to regress on: give recessions, or covariates for the shares' years.")
    if len(fixed := x.columns[x.groupby(level=0).nunique().max() < 2]):
        raise InputError(
            f"{listing(fixed)} does not change over the years, so the unit effects absorb it. Leave it out."
        )
    rows = {}
    for component, y in shares.loc[x.index].items():
        try:
            model = PanelOLS(y, x, entity_effects=True, time_effects=recessions is None)
            plain, by_unit, both = (
                model.fit(),
                *(model.fit(cov_type="clustered", cluster_entity=True, cluster_time=two) for two in (False, True)),
            )
        except (AbsorbingEffectError, ValueError) as error:
            raise InputError(
                "The covariates are collinear with each other or with the unit and year effects."
            ) from error
        columns = {"coef": plain.params, "stderr": plain.std_errors, "pvalue": plain.pvalues}
        with np.errstate(invalid="ignore"):  # a two-way variance can be negative
            for label, fit in (("clustered", by_unit), ("two_way", both)):
                columns |= {f"stderr_{label}": fit.std_errors, f"pvalue_{label}": fit.pvalues}
        rows[component] = pd.DataFrame(columns).assign(
            observations=plain.nobs, effects="unit and year" if recessions is None else "unit only"
        )
    return pd.concat(rows, names=["component", "regressor"])
