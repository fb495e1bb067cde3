"""The checks of the national result and of the regional table, which is matched to it by period."""

import pandas as pd

from macrozoo.data_loaders import checks, periods
from macrozoo.data_loaders.calendars import frequency_of
from macrozoo.errors import InputError, counted, listing, warn
from macrozoo.language import say
from macrozoo.results import Result, replications
from macrozoo.results.views import PooledView, StreamedView, VARDataView, VARView, View

FEWEST_REGIONS = 3


def national_draws(national: Result) -> VARView | StreamedView:
    """The view of a national VAR's draws. Those of an estimate are the replications of its bootstrap."""
    if hasattr(national, "fit"):
        raise InputError("national must be the result of a VAR, and not the model. Call its fit() first.")
    if PooledView.holds(national) or not (VARView.holds(national) or StreamedView.holds(national)):
        raise InputError(f"national must be {VARView.kind}, and is {View.of(national).description}.")
    var = VARDataView.of_either(national)
    if not var.is_estimate:
        return var
    assert isinstance(var, VARView)
    replicated = replications.replications_of(var)
    if replicated is None:
        raise InputError(
            "The national estimate has no bootstrap, so the regions' bands would leave out most of their uncertainty. "
            "Estimate it again with replications=1000, or use fit()."
        )
    return replications.as_draws(var, replicated)


def regional_table(regions: object, national: VARDataView, lags: int) -> pd.DataFrame:
    """The regions' series on the national dates, from the first that any region has to the last. Gaps are NaN."""
    given = checks.numeric_table(regions, "regions", missing=True)
    _require_frequency(given.index, national)
    require_enough_regions(given)
    shared = [name for name in given.columns if name in national.names]
    if shared:
        raise InputError(
            f"{listing(shared)} of regions is also a series of the national VAR. Leave it out of one, or rename it."
        )

    dates = national.series().index
    table = periods.rows_on(given, dates, "regions", national.frequency()).dropna(how="all")
    if table.empty:
        raise InputError(
            f"regions has no value in the national sample, which runs from {checks.show(dates[0])} to "
            f"{checks.show(dates[-1])}."
        )

    # The equations start where the national VAR does, or later if they have more lags or the regions start later.
    first = max(dates.get_indexer(table.index)[0], dates.get_indexer(national.dates)[0] - lags)
    last = dates.get_indexer(table.index)[-1]
    table = table.reindex(dates[first : last + 1])
    require_enough_rows(table, lags)
    checks.refuse_constant(table, "regions")
    _warn_of_lost_rows(table, lags)
    return table


def require_enough_regions(regions: pd.DataFrame) -> None:
    """Refuse too few regions to learn how far they differ."""
    if regions.shape[1] < FEWEST_REGIONS:
        raise InputError(
            f"Pooling needs at least {FEWEST_REGIONS} regions, and regions has {counted(regions.shape[1], 'column')}. "
            "For so few, use an SVAR with regional blocks."
        )


def _require_frequency(labels: pd.Index, national: VARDataView) -> None:
    dates = checks.date_index(labels, "regions")
    checks.refuse_repeated_dates(dates, "regions", checks.IF_LONG)
    own = frequency_of(dates.sort_values())
    wanted = national.frequency()
    if own.days and wanted.days and own != wanted and len(dates) > 2:
        raise InputError(
            f"regions is by {own.name}, and the national VAR is by {wanted.name}. Bring the more frequent series to "
            "the other frequency, with mz.transforms.resample."
        )


def usable_rows(table: pd.DataFrame, lags: int) -> pd.DataFrame:
    """For each date after the first ``lags``, whether a region has its value and all of those lags."""
    return (table.notna().rolling(lags + 1).sum() == lags + 1).iloc[lags:]


def require_enough_rows(table: pd.DataFrame, lags: int) -> None:
    """A region's own autoregression sets its scale, and must leave some degrees of freedom."""
    needed = 2 * lags + 4
    rows = usable_rows(table, lags).sum()
    short = rows[rows < needed]
    if len(short):
        raise InputError(
            f"{listing(short.index)} of regions has too few values in the national sample. With "
            f"{counted(lags, 'lag')} a region needs {needed} dates on which it has both its value and its lags, and "
            f"{short.index[0]!r} has {short.iloc[0]}. Leave it out, or use fewer lags."
        )


def _warn_of_lost_rows(table: pd.DataFrame, lags: int) -> None:
    kept = usable_rows(table, lags).sum()
    lost = table.iloc[lags:].count() - kept
    if (lost > kept).any():
        warn(
            say(
                "Gaps leave most values of {regions} without all their lags, so those dates are not used. Fewer lags "
                "would keep more.",
                regions=listing(lost.index[lost > kept]),
            )
        )


def exogenous(national: VARDataView) -> pd.DataFrame:
    """The national VAR's exogenous series on all its dates. A table with no columns stands for none."""
    exog = national.exog()
    return pd.DataFrame(index=national.dates) if exog is None else exog
