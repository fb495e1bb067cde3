"""What goes with the yearly shares: panel regressions (Camara and Rocha, Tables 3 and 4)."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_panel
from macrozoo.data_loaders.windows import bounds
from macrozoo.errors import InputError, all_of, listing, warn
from macrozoo.language import say

Recessions = Sequence[Sequence[Any]]
"""Pairs of first and last periods, such as ``("2008Q4", "2009Q1")``."""


def recession_spans(recessions: Recessions) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and the last moment of each recession."""
    try:
        days = [bounds(str(first), str(last)) for first, last in recessions]
    except (TypeError, ValueError) as error:
        raise InputError(
            f'Recessions are pairs of first and last periods, such as ("2008Q4", "2009Q1") ({error}).'
        ) from error
    rest_of_day = datetime.timedelta(days=1, seconds=-1)
    return [(pd.Timestamp(first_day), pd.Timestamp(last_day) + rest_of_day) for first_day, last_day in days]


def _by_unit_and_year(covariates: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
    """The covariates on those of these rows for which none is missing."""
    table = checks.numeric_table(as_panel(covariates, "covariates"), "covariates", missing=True)
    if table.index.nlevels == 2:
        units = table.index.get_level_values(0).map(str)
        dates = checks.date_index(table.index.get_level_values(1), "covariates")
        table.index = pd.MultiIndex.from_arrays([units, getattr(dates, "year", dates).astype(int)])
    if table.index.nlevels != 2 or table.index.has_duplicates:
        raise InputError("covariates must have one row for each (unit, year), and those two as its index.")
    checks.require_labels(table.index.unique(0), list(rows.unique(0)), "covariates")
    return table.reindex(rows).dropna()


def _regressors(rows: pd.Index, covariates: pd.DataFrame | None, recessions: Recessions | None) -> pd.DataFrame:
    table = pd.DataFrame(index=rows) if covariates is None else _by_unit_and_year(covariates, rows)
    if recessions is not None:
        years = [year for first, last in recession_spans(recessions) for year in range(first.year, last.year + 1)]
        table["recession"] = table.index.get_level_values(1).isin(years).astype(float)
    if table.empty:
        raise InputError("There is nothing to regress on: give recessions, or covariates for the shares' years.")
    fixed = table.columns[table.groupby(level=0).nunique().max() < 2]
    if len(fixed):
        raise InputError(
            f"{listing(fixed)} does not change over the years, so the unit effects absorb it. Leave it out."
        )
    return table


def _regression(share: pd.Series, regressors: pd.DataFrame, year_effects: bool) -> pd.DataFrame:
    from linearmodels.panel import PanelOLS
    from linearmodels.panel.utility import AbsorbingEffectError

    try:
        model = PanelOLS(share, regressors, entity_effects=True, time_effects=year_effects)
        plain = model.fit()
        by_unit = model.fit(cov_type="clustered", cluster_entity=True)
        two_way = model.fit(cov_type="clustered", cluster_entity=True, cluster_time=True)
    except (AbsorbingEffectError, ValueError) as error:
        raise InputError("The covariates are collinear with each other or with the unit and year effects.") from error
    columns = {"coef": plain.params, "stderr": plain.std_errors, "pvalue": plain.pvalues}
    with np.errstate(invalid="ignore"):  # a two-way variance can be negative
        for label, fit in (("clustered", by_unit), ("two_way", two_way)):
            columns[f"stderr_{label}"] = fit.std_errors
            columns[f"pvalue_{label}"] = fit.pvalues
    return pd.DataFrame(columns).assign(
        observations=plain.nobs,
        adjusted_r_squared=1 - (1 - plain.rsquared) * (plain.nobs - 1) / plain.df_resid,
        effects="unit and year" if year_effects else "unit only",
    )


def _in_the_share(name: str, component: str) -> str:
    """Name a regressor of one component's share, for a warning."""
    usual = {
        "national": say("{name!r} in the national share", name=name),
        "group": say("{name!r} in the group share", name=name),
        "local": say("{name!r} in the local share", name=name),
    }
    return usual.get(component) or say("{name!r} in the {component} share", name=name, component=component)


def share_regressions(
    shares: pd.DataFrame, covariates: pd.DataFrame | None = None, recessions: Recessions | None = None
) -> pd.DataFrame:
    """Regress each component's yearly share on covariates, with unit and year effects.

    Args:
        shares: The table of `yearly_shares`.
        covariates: A row for each (unit, year).
        recessions: Pairs of first and last periods. They add a dummy for the years that touch one. It is collinear
            with year effects, so those are then left out.

    Returns:
        A row for each (component, regressor). Beside the paper's plain errors are errors clustered by unit, and
        errors clustered by unit and year, since a regressor that is common to all units has only as many observations
        as years. ``adjusted_r_squared`` is of the variation that the effects leave, and counts them as coefficients,
        so that like the paper's it can be negative.

    Examples:
        >>> import macrozoo as mz
        >>> panel, groups = mz.simulated_nested_panel([20, 20, 20], periods=80)
        >>> estimate = mz.HierarchicalFactor(panel, groups).estimate()
        >>> table = mz.share_regressions(mz.yearly_shares(estimate), recessions=[("2008Q4", "2009Q1")])
        >>> table.loc[("national", "recession"), "effects"]
        'unit only'
    """
    shares = as_panel(shares, "shares")
    regressors = _regressors(shares.index, covariates, recessions)
    rows = {
        component: _regression(share, regressors, year_effects=recessions is None)
        for component, share in shares.loc[regressors.index].items()
    }
    table = pd.concat(rows, names=["component", "regressor"])
    misleading = (table[["pvalue", "pvalue_clustered"]].min(axis=1) <= 0.05) & ~(table["pvalue_two_way"] <= 0.05)
    if misleading.any():
        cases = all_of(_in_the_share(name, component) for component, name in table.index[misleading])
        warn(
            say(
                "The plain or by-unit p-values look significant where the two-way ones do not, for {cases}. All "
                "units' shares move with the same factors, so use the two-way p-value, pvalue_two_way.",
                cases=cases,
            )
        )
    return table
