"""When each regime held, how long it lasts, and what the series did in it."""

import pandas as pd
import xarray as xr

from macrozoo.errors import position, real_number
from macrozoo.results import Result
from macrozoo.results.views import SwitchingView


def regime_durations(result: Result) -> xr.DataArray:
    """Find how long each regime is expected to last, 1/(1 − stay).

    Args:
        result: An estimate or a posterior of a switching model.

    Returns:
        The number of periods, as (chain, draw, regime). An estimate has no chain and draw.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> durations = mz.regime_durations(estimate)
        >>> durations.dims
        ('regime',)
    """
    return (1 / (1 - SwitchingView.of(result).array("stay"))).rename("duration")


def regime_probabilities(result: Result, *, filtered: bool = False) -> pd.DataFrame:
    """Give each regime's probability on each date.

    Args:
        result: An estimate or a posterior of a switching model. A posterior gives the means over its draws.
        filtered: Whether to use only the data up to each date, and not the whole sample.

    Returns:
        A row for each date and a column for each regime.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> mz.regime_probabilities(estimate).shape
        (59, 2)

    References:
        Marodin and Portugal (2016), Figure 5.
    """
    name = "filtered_probability" if filtered else "regime_probability"
    return pd.DataFrame(SwitchingView.of(result).mean(name).to_pandas())


def regime_episodes(result: Result, regime: int = 1, threshold: float = 0.5) -> pd.DataFrame:
    """List the runs of periods in which a regime held (the paper's Table 9).

    Args:
        result: An estimate or a posterior of a switching model.
        regime: The regime's label.
        threshold: The smoothed probability above which a period counts.

    Returns:
        A row for each episode, with its ``start``, ``end``, number of ``periods`` and ``largest_depreciation``.
        ``inflation`` is the sum over the episode, in the data's units, which compounds log changes exactly.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> list(mz.regime_episodes(estimate).columns)
        ['start', 'end', 'periods', 'largest_depreciation', 'inflation']

    References:
        Marodin and Portugal (2016), Table 9.
    """
    view = SwitchingView.of(result)
    view.require_consecutive()
    chances = regime_probabilities(result)
    inside = chances.iloc[:, position(regime, chances.columns, "regime")] > real_number(threshold, "threshold")
    episode = (~inside).cumsum()  # it is constant within a run
    rows = [
        (part.index[0], part.index[-1], len(part), part["depreciation"].max(), part["inflation"].sum())
        for _, part in view.observed()[inside].groupby(episode[inside])
    ]
    table = pd.DataFrame(rows, columns=["start", "end", "periods", "largest_depreciation", "inflation"])
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="episode"))


def regime_means(result: Result) -> pd.DataFrame:
    """The series' means in each regime and in the whole sample (the paper's section 2.4).

    Args:
        result: An estimate or a posterior of a switching model.

    Returns:
        A row for each regime and one for ``"all"``, with the number of ``periods`` and a column for each series, in
        the data's units. As in the paper, a period belongs to the regime with the highest smoothed probability.

    Examples:
        >>> import macrozoo as mz
        >>> estimate = mz.MSDSGE(mz.simulated_passthrough(60)).estimate()
        >>> means = mz.regime_means(estimate)
        >>> list(means.index)
        [0, 1, 'all']
        >>> print(means.loc["all", "periods"])
        59

    References:
        Marodin and Portugal (2016), section 2.4.
    """
    view = SwitchingView.of(result)
    view.require_whole("regime")
    chances = regime_probabilities(result)
    data = view.observed()
    likeliest = chances.idxmax(axis=1)
    parts = {regime: data[likeliest == regime] for regime in chances.columns} | {"all": data}
    table = pd.DataFrame({label: part.mean() for label, part in parts.items()}).T
    table.insert(0, "periods", [len(part) for part in parts.values()])
    return table.rename_axis(index="regime", columns=None)
