"""The ranking of regions, averaged over the number of lags."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from macrozoo.analysis.regions.sensitivity import sensitivity
from macrozoo.analysis.var.lags import lag_evidence
from macrozoo.errors import InputError, whole_number
from macrozoo.results import Result
from macrozoo.results.protocols import Refittable


class LagAverage(NamedTuple):
    """What `average_over_lags` finds.

    Attributes:
        average: A row for each region, with ``cumulative_pct`` and ``prob_negative`` weighted by the probability of
            each number of lags, and the ``rank`` of the first.
        evidence: The table of `lag_evidence`.
        tables: The table of `sensitivity` for each number of lags.
    """

    average: pd.DataFrame
    evidence: pd.DataFrame
    tables: dict[int, pd.DataFrame]


def average_over_lags(
    model: Refittable,
    shock: str,
    lags: Iterable[int],
    horizon: int = 48,
    *,
    scale: Any = None,
    regions: Sequence[str] | None = None,
    size: float | None = 1.0,
    units: str | None = None,
    tune: Iterable[str] = (),
    draws: int = 250,
    seed: int = 0,
    stream: bool = False,
    progress: bool = True,
    identify: Callable[[Result], Result] | None = None,
    normalise: str | None = None,
) -> LagAverage:
    """Rank regions under several numbers of lags, and weight the rankings by their marginal likelihoods.

    A region's response can change sign with the lags. Each number of lags is fitted to the same dates.

    Args:
        model: An `SVAR`. Its own number of lags does not matter.
        shock: The shock's name.
        lags: The numbers of lags.
        horizon: How many periods to average over, counting the impact.
        scale: As for `sensitivity`.
        regions: The series to rank. The default is those of ``regional_blocks``.
        size: The move of the shock's own series on impact, or None for one standard deviation.
        units: As for `sensitivity`.
        tune: The prior's hyperparameters to optimise for each number of lags.
        draws: The number of draws of each chain, in each fit.
        seed: The seed of the fits.
        stream: Whether each fit keeps only the responses, which takes far less memory.
        progress: Whether to show progress bars.
        identify: A function that takes each fit and returns it with its shocks identified, such as
            ``lambda fit: mz.external_instruments(fit, surprises, "rate")``. The weights are still those of the VARs
            alone, whatever their identification.
        normalise: The series that moves by ``size`` on impact, as for `sensitivity`.

    Returns:
        The ``average``, the ``evidence`` that weights it, and the ``tables`` that it averages.

    Raises:
        InputError: If ``stream`` is combined with ``identify``, which needs the coefficients.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["MI", "TX", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> model = mz.SVAR(data, 1, mz.regional_blocks(["MI", "TX"]), prior=prior)
        >>> averaged = mz.average_over_lags(model, "rate", [1, 2], horizon=5, units="fraction", progress=False)
        >>> averaged.average.index.tolist()
        ['MI', 'TX']
    """
    horizon = whole_number(horizon, "horizon")
    if identify is not None and not callable(identify):
        raise InputError("identify must be a function that takes a fit and returns it with its shocks identified.")
    if identify is not None and stream:
        raise InputError("identify needs each fit's coefficients, which stream=True does not keep. Leave out stream.")
    evidence, models = lag_evidence(model, lags, tune)
    streaming = {"responses": (shock, horizon - 1)} if stream else {}
    tables = {}
    for order, each in models.items():
        fit = each.fit(draws, seed=seed, progress=progress, **streaming)
        if identify is not None:
            fit = identify(fit)
        tables[order] = sensitivity(fit, shock, horizon, scale, regions, size, units=units, normalise=normalise)

    def weighted(column: str) -> pd.Series:
        return pd.DataFrame({order: table[column] for order, table in tables.items()}) @ evidence["probability"]

    average = pd.DataFrame({name: weighted(name) for name in ("cumulative_pct", "prob_negative")})
    average.insert(0, "rank", average["cumulative_pct"].rank(method="min").astype(int))
    average.attrs["units"] = next(iter(tables.values())).attrs["units"]
    return LagAverage(average, evidence, tables)
