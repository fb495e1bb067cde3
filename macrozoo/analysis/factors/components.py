"""National, group and local shares, by unit, by partition and by year (Camara and Rocha)."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from macrozoo.analysis.bands import quantiles
from macrozoo.data_loaders import checks
from macrozoo.errors import one_of, warn, whole_number
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import ComponentsView
from macrozoo.results.views.base import evenly_spaced
from macrozoo.results.views.factors import COMPONENTS

SMALL_FOR_A_POSTERIOR = 2  # units in a group
SMALL_FOR_AN_ESTIMATE = 15


def _view(result: Result) -> ComponentsView:
    view = ComponentsView.of(result)
    if view.predates_corrections and not view.is_estimate:
        warn(say("This posterior is from macrozoo 0.1, which understates the national share. Fit it again."))
    return view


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
    if set(low.columns) == set(COMPONENTS):
        high.loc[(low[["national", "group"]] == 0).all(axis=1), "local"] = 1.0
    return low.add_suffix("_q05").join(high.add_suffix("_q95"))


def _warn_if_pooled(view: ComponentsView, periods: int) -> None:
    """Dividing each series by its own sample sd spreads even equal loadings by about 1/√(2T) of their size.

    The likelihood cannot see that spread, so a posterior with less than it has pooled the units too far.
    """
    if not view.has("national_loading_sd"):
        return
    if view.array("national_loading_sd").median() < abs(view.array("national_loading")).mean() / np.sqrt(2 * periods):
        warn(
            say(
                "The units' national loadings are so alike that the model pools them, which makes the intervals of "
                "single units too narrow, and those of groups a little so."
            )
        )


def _notes(view: ComponentsView) -> pd.Series:
    """What to bear in mind about each unit, which is the same for all units of a group."""
    size = view.group_size
    if view.is_estimate:
        small = size <= SMALL_FOR_AN_ESTIMATE
        if_small = "small group: group share biased upward"
    else:
        small = size <= SMALL_FOR_A_POSTERIOR
        if_small = "small group: weakly identified"
    cases = [size == 1, view.group_of.isin(view.groups_with_several_modes), small]
    notes = ["one unit: read group + local", "several modes: may depend on the seed", if_small]
    return pd.Series(np.select(cases, notes, ""), size.index)


def _partition(view: ComponentsView, by: Any) -> pd.Series:
    """Each unit's part, in a Series that is named after the partition."""
    group = view.group_of
    if not isinstance(by, str):
        return checks.categories(by, list(group.index), "by").rename("partition")
    parts = {"unit": group.index.to_series(), "group": group, "overall": pd.Series("all", group.index)}
    return parts[one_of(by, list(parts), "partition")].rename(by)


def _mean_by_part(shares: xr.DataArray, parts: pd.Series) -> xr.DataArray:
    if parts.name == "unit":
        return shares
    labels = xr.DataArray(np.array(parts, str), dims="unit", name=parts.name)
    return shares.groupby(labels).mean().transpose(..., parts.name, "component")


def component_shares(result: Result, by: Any = "unit") -> pd.DataFrame:
    """Tabulate the shares of variance that are national, the group's and local (Camara and Rocha, Tables 1 and 2).

    Args:
        result: The estimate or posterior of a hierarchical factor model.
        by: ``"unit"``, ``"group"``, ``"overall"``, or a mapping from each unit to its part of any other partition.

    Returns:
        A row for each part, with the mean over its ``units`` of each share. A posterior adds 90% intervals. An
        estimate adds columns that end in ``_shuffled``, which are what it finds in data with nothing in common.
        ``note`` marks groups whose shares cannot be taken at face value.

    Examples:
        >>> import macrozoo as mz
        >>> panel, groups = mz.simulated_nested_panel([20, 20, 20], periods=80)
        >>> estimate = mz.HierarchicalFactor(panel, groups).estimate()
        >>> mz.component_shares(estimate, by="group")["units"].to_dict()
        {'G000': 20, 'G001': 20, 'G002': 20}
        >>> overall = mz.component_shares(estimate, by="overall").iloc[0]
        >>> bool(overall["national"] > overall["national_shuffled"])
        True
    """
    view = _view(result)
    parts = _partition(view, by)
    share = _mean_by_part(view.array("share"), parts)
    table = pd.DataFrame(share.mean(view.sample_dims).to_pandas()).rename_axis(columns=None)
    if view.sample_dims:
        periods = view.fitted_size("date")
        table = table.join(_share_intervals(share, periods))
        if parts.name != "overall":
            _warn_if_pooled(view, periods)
    if view.has("shuffled_share"):
        shuffled = _mean_by_part(view.array("shuffled_share"), parts)
        table = table.join(pd.DataFrame(shuffled.to_pandas()).add_suffix("_shuffled"))
    if parts.name != "unit":
        table["units"] = parts.value_counts()
    if parts.name in ("unit", "group"):
        table["note"] = _notes(view).groupby(parts.to_numpy()).first()
    return table


def _mean_over_draws(view: ComponentsView, draws: int, measure: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The mean of a measure of the paths. Only one draw's paths are in memory at a time."""
    rows = evenly_spaced(view.count, whole_number(draws, "draws"))
    return np.asarray(sum(map(measure, view.paths(rows)))) / len(rows)


def component_paths(result: Result, draws: int = 400) -> xr.DataArray:
    """Split each standardised series into its three parts.

    Args:
        result: The estimate or posterior of a hierarchical factor model.
        draws: How many evenly spaced draws of a posterior to average.

    Returns:
        The parts, as (component, date, unit).

    Examples:
        >>> import macrozoo as mz
        >>> panel, groups = mz.simulated_nested_panel([20, 20, 20], periods=80)
        >>> estimate = mz.HierarchicalFactor(panel, groups).estimate()
        >>> dict(mz.component_paths(estimate).sizes)
        {'component': 3, 'date': 80, 'unit': 60}
    """
    view = _view(result)
    like = view.array("y").expand_dims(component=np.array(COMPONENTS))
    return like.copy(data=_mean_over_draws(view, draws, lambda paths: paths)).rename("path")


def yearly_shares(result: Result, draws: int = 400) -> pd.DataFrame:
    """Measure the shares within each year, as each part's sum of squares over the three's total.

    A year has too few observations for the parts' covariances, so unlike `component_shares` this leaves them out.

    Args:
        result: The estimate or posterior of a hierarchical factor model.
        draws: How many evenly spaced draws of a posterior to average.

    Returns:
        A row for each (unit, year), and a column for each component.

    Examples:
        >>> import macrozoo as mz
        >>> panel, groups = mz.simulated_nested_panel([20, 20, 20], periods=80)
        >>> estimate = mz.HierarchicalFactor(panel, groups).estimate()
        >>> shares = mz.yearly_shares(estimate)
        >>> shares.columns.tolist()
        ['national', 'group', 'local']
        >>> round(float(shares.loc[("U0000", 2010)].sum()), 6)
        1.0
    """
    view = _view(result)
    view.require_consecutive()
    years, starts = np.unique(getattr(view.dates, "year", view.dates), return_index=True)

    def shares(paths: np.ndarray) -> np.ndarray:
        observed = ~np.isnan(paths).any(axis=0)
        squares = np.add.reduceat(np.where(observed, paths**2, 0), starts, axis=1)
        return squares / np.where(squares.any(axis=0), squares.sum(axis=0), np.nan)

    by_unit_and_year = _mean_over_draws(view, draws, shares).T.reshape(-1, len(COMPONENTS))
    index = pd.MultiIndex.from_product([view.labels("unit"), years], names=["unit", "year"])
    return pd.DataFrame(by_unit_and_year, index, list(COMPONENTS)).dropna()
