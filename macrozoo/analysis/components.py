"""National, group and local shares: by unit, by partition and by year, and what goes with them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from macrozoo import results
from macrozoo.analysis.draws import quantiles, sample_dims
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, warn, whole_number
from macrozoo.results import Result


def _warn_if_outdated(posterior: Result) -> None:
    if results.predates_corrections(posterior):
        warn("This posterior is from macrozoo 0.1, which understates the national share. Fit it again.")


def _share_intervals(share: xr.DataArray, periods: int) -> pd.DataFrame:
    """90% intervals, with a standard error of 1/T added to the posterior's in quadrature.

    Every unit's loadings are fitted to the same T dates, which leaves a bias of about that size. It is nothing beside
    one unit's uncertainty, but it does not average out over hundreds of them. Where neither common share can be told
    from zero, the local one cannot be told from one.
    """
    low, median, high = (pd.DataFrame(part.to_pandas()) for part in quantiles(share, [0.05, 0.5, 0.95]))
    allowance = stats.norm.ppf(0.95) / periods
    low = (median - np.hypot(median - low, allowance)).clip(lower=0)
    high = (median + np.hypot(high - median, allowance)).clip(upper=1)
    high.loc[(low[["national", "group"]] == 0).all(axis=1), "local"] = 1.0
    return low.add_suffix("_q05").join(high.add_suffix("_q95"))


def _warn_if_pooled(params: xr.Dataset, periods: int) -> None:
    """Dividing each series by its own sample sd spreads even equal loadings by about 1/√(2T) of their size.

    The likelihood cannot see that spread, so a posterior with less than it has pooled the units too far.
    """
    if "national_loading_sd" not in params:
        return
    if params["national_loading_sd"].median() < abs(params["national_loading"]).mean() / np.sqrt(2 * periods):
        warn(
            "The units' national loadings are so alike that the model pools them, which makes the intervals of "
            "single units too narrow, and those of groups a little so."
        )


def _share_notes(size: pd.Series, sampled: bool, several_modes: np.ndarray) -> np.ndarray:
    """What to bear in mind for each row, from the ``size`` of its group."""
    small = size <= (2 if sampled else 15)
    notes = [
        "one unit: read group + local",
        "several modes: may depend on the seed",
        "small group: weakly identified" if sampled else "small group: group share biased upward",
    ]
    return np.select([size == 1, several_modes, small], notes, "")


def component_shares(result: Result, by: Any = "unit") -> pd.DataFrame:
    """Mean variance shares by ``"unit"``, ``"group"``, ``"overall"``, or a mapping from unit to any other partition.

    A posterior adds 90% intervals. An estimate adds columns ending in ``_shuffled``, which are what it finds in data
    with nothing in common. ``note`` marks groups whose shares cannot be taken at face value.
    """
    params = results.parameters(result, "share")
    constant = results.group(result, "constant_data")
    sampled = bool(sample_dims(params["share"]))
    if sampled:
        _warn_if_outdated(result)

    group = constant["group_of"].to_series()
    units = list(group.index)
    name = one_of(by, ["unit", "group", "overall"], "partition") if isinstance(by, str) else "partition"
    if name == "partition":
        parts = checks.categories(by, units, "by")
    else:
        parts = pd.Series("all", units) if name == "overall" else group

    def by_part(shares: xr.DataArray) -> xr.DataArray:
        if name == "unit":
            return shares
        labels = xr.DataArray(np.array(parts, str), dims="unit", name=name)
        return shares.groupby(labels).mean().transpose(..., name, "component")

    share = by_part(params["share"])
    table = pd.DataFrame(share.mean(sample_dims(share)).to_pandas()).rename_axis(columns=None)
    if sampled:
        periods = results.group(result, "observed_data").sizes["date"]
        table = table.join(_share_intervals(share, periods))
        if name != "overall":
            _warn_if_pooled(params, periods)
    if "shuffled_share" in (derived := results.group(result, "derived")):
        table = table.join(pd.DataFrame(by_part(derived["shuffled_share"]).to_pandas()).add_suffix("_shuffled"))
    if name != "unit":
        table["units"] = parts.value_counts()
    if name in ("unit", "group"):
        own_group = group if name == "unit" else table.index.to_series()
        marked = constant["several_modes"].to_series() if "several_modes" in constant else pd.Series(dtype=int)
        several_modes = own_group.isin(marked.index[marked == 1]).to_numpy()
        table["note"] = _share_notes(own_group.map(group.value_counts()), sampled, several_modes)
    return table


def _paths(result: Result, draws: int) -> Iterator[np.ndarray]:
    """(component, date, unit): an estimate's, or those of evenly spaced draws."""
    if "path" in (derived := results.group(result, "derived")):
        yield derived["path"].values
        return
    _warn_if_outdated(result)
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
    ``adjusted_r_squared`` is of the variation that the effects leave, and counts them as coefficients, so that like
    the paper's it can be negative.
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
            observations=plain.nobs,
            adjusted_r_squared=1 - (1 - plain.rsquared) * (plain.nobs - 1) / plain.df_resid,
            effects="unit and year" if recessions is None else "unit only",
        )
    table = pd.concat(rows, names=["component", "regressor"])
    misleading = (table[["pvalue", "pvalue_clustered"]].min(axis=1) <= 0.05) & ~(table["pvalue_two_way"] <= 0.05)
    if misleading.any():
        warn(
            f"The plain or by-unit p-values make {listing(table.index[misleading].unique('regressor'))} look "
            "significant where the two-way ones do not. All units' shares move with the same factors, so use "
            "pvalue_two_way."
        )
    return table
