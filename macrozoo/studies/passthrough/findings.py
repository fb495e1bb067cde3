"""The report's opening: how much of a depreciation reaches prices, how far to trust that, and the figure of it."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo import plots
from macrozoo.analysis.bands import median
from macrozoo.analysis.switching.regimes import regime_durations, regime_probabilities
from macrozoo.analysis.switching.responses import long_run_passthrough
from macrozoo.analysis.tables import parameter_table
from macrozoo.errors import counted
from macrozoo.language import Phrase, say
from macrozoo.models.ms_dsge import MSDSGE
from macrozoo.results import Estimate
from macrozoo.studies.passthrough import names
from macrozoo.studies.passthrough.fitting import Fits
from macrozoo.studies.report import Report
from macrozoo.studies.wording import SURE, capitalised, fixed, in_words, paragraph, percent, sample

DEPRECIATION = 10
"""The depreciation, in percent, whose effect on prices the opening gives."""


LEAST_DELTA = 1e-3
"""An estimate of δ that is below this is at its bound of zero, where the long-run pass-through κ/δ has no limit."""


def opening(report: Report, fits: Fits, on_two_regimes: str) -> None:
    """Write the findings and how far to trust them. `on_two_regimes` says what the tests of the regimes found."""
    report.summary = parameter_table(fits.posterior)["median"].rename(say("posterior median of each parameter"))
    change = DEPRECIATION * long_run_passthrough(fits.posterior)
    report.findings += [*on_passthrough(change, fits.model), _on_regimes(fits)]
    report.trust += [
        paragraph(_on_size(change, fits.model), _on_other_estimates(change, fits)),
        on_two_regimes,
        _on_sample_and_assumptions(fits),
    ]
    _lead_figure(report, change, fits.model)


def on_passthrough(change: xr.DataArray, model: MSDSGE) -> list[str]:
    """Write the headline and what is sure of the signs, from draws of the long-run change in prices, in percent."""
    if "regime" not in change.dims:
        size = say(
            "The best estimate is that a depreciation of {size}% changes prices by {change} in the long run, which "
            "this model does not let differ between its regimes.",
            size=DEPRECIATION,
            change=_median(change),
        )
        return [paragraph(_on_common_sign(change), size)]

    first, second = names.regimes(model)
    in_first = change.sel(regime=0)
    in_second = change.sel(regime=1)
    verdict, evidence = _on_difference(in_second - in_first, model)
    sizes = say(
        "The best estimate is that a depreciation of {size}% changes prices in the long run by {in_first} in the "
        "{first}, and by {in_second} in the {second}.",
        size=DEPRECIATION,
        in_first=_median(in_first),
        first=first,
        in_second=_median(in_second),
        second=second,
    )
    return [paragraph(verdict, sizes), paragraph(evidence, _on_signs(_by_regime(change, model)))]


def _on_difference(difference: xr.DataArray, model: MSDSGE) -> tuple[str, str]:
    """Say whether pass-through is higher in the second regime, and on what evidence."""
    second = names.regimes(model)[1]
    if names.ordering_parameter(model) in ("kappa", "delta"):
        return "", say(
            "These regimes are defined by a part of pass-through itself, so their estimates would differ even if "
            "pass-through never changed."
        )
    higher = _chance_of_positive(difference)
    lower = _chance_of_positive(-difference)
    if lower >= SURE:
        return (
            say("Less of a depreciation reaches prices in the {regime}.", regime=second),
            say(
                "The probability that pass-through is lower in the {regime} is {chance}.",
                regime=second,
                chance=_probability(lower),
            ),
        )
    evidence = say(
        "The probability that pass-through is higher in the {regime} is {chance}.",
        regime=second,
        chance=_probability(higher),
    )
    if higher >= SURE:
        return say("More of a depreciation reaches prices in the {regime}.", regime=second), evidence
    return say("The data cannot tell in which regime more of a depreciation reaches prices."), evidence


def _on_signs(by_regime: dict[str, xr.DataArray]) -> str:
    """Give each regime's sign, in one sentence if both rise or neither is clear."""
    rises = [_chance_of_positive(change) for change in by_regime.values()]
    falls = [_chance_of_positive(-change) for change in by_regime.values()]
    if min(rises) >= SURE:
        return say("In both regimes, prices rise with a probability of at least 90%.")
    if max(*rises, *falls) < SURE:
        return say("In neither regime can the data tell whether prices rise or fall.")
    return paragraph(*(_on_sign(change, regime) for regime, change in by_regime.items()))


def _on_sign(change: xr.DataArray, regime: str) -> str:
    """Say whether prices rise or fall, if either is sure."""
    rise = _chance_of_positive(change)
    fall = _chance_of_positive(-change)
    if rise >= SURE:
        return say(
            "In the {regime}, prices rise with a probability of {chance}.", regime=regime, chance=_probability(rise)
        )
    if fall >= SURE:
        return say(
            "In the {regime}, prices fall with a probability of {chance}.", regime=regime, chance=_probability(fall)
        )
    return say("In the {regime}, the data cannot tell whether prices rise or fall.", regime=regime)


def _on_common_sign(change: xr.DataArray) -> str:
    """Say the same of a pass-through that both regimes share."""
    rise = _chance_of_positive(change)
    fall = _chance_of_positive(-change)
    if rise >= SURE:
        return say("A depreciation raises prices, with a probability of {chance}.", chance=_probability(rise))
    if fall >= SURE:
        return say("A depreciation lowers prices, with a probability of {chance}.", chance=_probability(fall))
    return say("The data cannot tell whether a depreciation raises or lowers prices.")


def _on_regimes(fits: Fits) -> str:
    """Say what the regimes are, how long they last, and which one the sample ends in."""
    first, second = names.regimes(fits.model)
    durations = median(regime_durations(fits.posterior)).values
    periods = f"{fits.period}s"
    spells = say(
        "A spell lasts about {in_first:.1f} {periods} in the {first}, and {in_second:.1f} in the {second}. At the "
        "end of the sample, the probability of the latter is {chance}.",
        in_first=durations[0],
        periods=Phrase(periods),
        first=first,
        in_second=durations[1],
        second=second,
        chance=_probability(regime_probabilities(fits.posterior).iloc[-1, 1]),
    )
    return paragraph(names.how_regimes_differ(fits.model), spells)


def _on_size(change: xr.DataArray, model: MSDSGE) -> str:
    if "regime" not in change.dims:
        return say("The 90% interval of the change in prices runs {interval}.", interval=_interval(change))
    first, second = names.regimes(model)
    return say(
        "The 90% interval of the change in prices runs {in_first} in the {first}, and {in_second} in the {second}.",
        in_first=_interval(change.sel(regime=0)),
        first=first,
        in_second=_interval(change.sel(regime=1)),
        second=second,
    )


def _on_other_estimates(change: xr.DataArray, fits: Fits) -> str:
    """Say whether maximum likelihood agrees with the posterior, and what the model with one regime gives."""
    linear = _estimated_change(fits.linear_estimate)
    on_linear = ""
    if linear is not None:
        on_linear = say("A model with only one regime gives {change}.", change=_in_percent(linear.item()))

    estimated = _estimated_change(fits.estimate)
    if estimated is None:
        return paragraph(say("Maximum likelihood finds no finite long-run effect to compare with."), on_linear)
    low, high = change.quantile([0.05, 0.95], ["chain", "draw"]).values
    changes = in_words(_in_percent(value) for value in estimated.flat)
    if np.all((low <= estimated) & (estimated <= high)):
        on_estimate = say(
            "Maximum likelihood, which uses no prior, agrees with that: it gives {changes}.", changes=changes
        )
    else:
        on_estimate = say(
            "Maximum likelihood, which uses no prior, does not agree with that: it gives {changes}. So the size "
            "depends on the method.",
            changes=changes,
        )
    return paragraph(on_estimate, on_linear)


def _estimated_change(estimate: Estimate) -> np.ndarray | None:
    """Return an estimate's long-run change in prices, for each regime if it switches, or None if it has no limit."""
    delta = estimate.params["delta"]
    if delta.min() < LEAST_DELTA:
        return None
    return (DEPRECIATION * estimate.params["kappa"] / delta).values


def _on_sample_and_assumptions(fits: Fits) -> str:
    in_second = regime_probabilities(fits.posterior).iloc[:, 1].sum()
    return say(
        "The model explains {sample}, and places about {periods} in the {regime}. It assumes that the exchange rate "
        "moves for reasons of its own, and reaches prices one {period} later. The long-run effect holds the regime and "
        "people's expectations fixed, so it leaves out whatever a depreciation does to expected inflation.",
        sample=sample(fits.model.data.index[1:]),
        periods=counted(round(in_second), fits.period),
        regime=names.regimes(fits.model)[1],
        period=Phrase(fits.period),
    )


def _lead_figure(report: Report, change: xr.DataArray, model: MSDSGE) -> None:
    """Draw the median and the intervals of the long-run change in prices, in each regime."""
    levels = {"change": 0.5, "change_q05": 0.05, "change_q16": 0.16, "change_q84": 0.84, "change_q95": 0.95}
    rows = {
        capitalised(name): draws.quantile(list(levels.values())).values
        for name, draws in _by_regime(change, model).items()
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=list(levels))
    axis = say("long-run change in prices after a depreciation of {size}% (%)", size=DEPRECIATION)
    figure = plots.ranking(table, "change", axis)
    figure.set_figheight(2.2)
    report.figure(
        figure,
        say(
            "Each point is the best estimate, the posterior median, of how far prices move in the end. The thick line "
            "holds the true value with a probability of 68%, and the thin one with 90%. The further to the right, the "
            "more of a depreciation reaches prices."
        ),
        name="long_run_passthrough",
        lead=True,
    )


def _by_regime(change: xr.DataArray, model: MSDSGE) -> dict[str, xr.DataArray]:
    if "regime" not in change.dims:
        return {say("both regimes"): change}
    return {name: change.sel(regime=number) for number, name in enumerate(names.regimes(model))}


def _chance_of_positive(draws: xr.DataArray) -> float:
    """Return the share of positive draws. One that has no long run is missing, and counts for neither sign."""
    return float((draws > 0).mean())


def _probability(chance: float) -> str:
    """Write a probability, rounded down so that 89.7% does not read as `SURE`. Draws cannot show a certainty."""
    if chance > 0.99:
        return say("over 99%")
    if chance < 0.01:
        return say("under {limit}%", limit=1)
    return percent(math.floor(round(100 * chance, 6)) / 100)


def _in_percent(change: float) -> str:
    return f"{fixed(change, 2)}%"


def _median(change: xr.DataArray) -> str:
    return _in_percent(float(change.median()))


def _interval(change: xr.DataArray) -> str:
    low, high = change.quantile([0.05, 0.95]).values
    return say("from {low} to {high}", low=_in_percent(low), high=_in_percent(high))
