"""The sentences that open the report, which say what each identified shock does."""

from typing import NamedTuple

import pandas as pd

from macrozoo.errors import counted
from macrozoo.studies.report import Report
from macrozoo.studies.svar.effects import Effects
from macrozoo.studies.svar.fitting import Inputs
from macrozoo.studies.wording import in_words, number, paragraph, percent

MOST_SHOCKS = 5
MOST_SERIES = 6
MOST_IN_THE_HEADLINE = 4
LEAST_REVERSAL = 0.25  # The headline leaves out a turn that is smaller than this part of the largest response.


class ClearResponse(NamedTuple):
    """A series' median response, by horizon, at those horizons where its 90% band excludes zero."""

    label: str
    median: pd.Series

    def course(self, period: str) -> str:
        """Say when and which way the series first moves, and whether it turns, as in "raises 'gdp' on impact"."""
        first = self.median.iloc[0]
        verb, opposite = ("raises", "lowers") if first > 0 else ("lowers", "raises")
        clause = f"{verb} {self.label} {_when(self.median.index[0], period)}"
        is_sizeable = self.median.abs() >= LEAST_REVERSAL * self.median.abs().max()
        reversals = self.median[(self.median * first < 0) & is_sizeable]
        if reversals.empty:
            return clause
        return f"{clause} but {opposite} it {_when(reversals.index[0], period)}"

    def peak(self, period: str) -> str:
        """Describe the largest of these responses, as in "a fall of 0.3 in 'gdp' after 2 quarters"."""
        horizon = int(self.median.abs().idxmax())
        value = self.median[horizon]
        return f"a {'rise' if value > 0 else 'fall'} of {number(abs(value))} in {self.label} {_when(horizon, period)}"


def _when(horizon: int, period: str) -> str:
    return f"after {counted(horizon, period)}" if horizon else "on impact"


def of_shocks(report: Report, inputs: Inputs, effects: Effects) -> None:
    """Write the headline on the main shock, and then a paragraph for each shock."""
    main = inputs.shocks[0]
    average = effects.responses.sel(quantile=0.5, shock=main).mean("horizon").to_series()
    size = size_in_words(inputs, effects, main)
    report.summary = average.rename(f"median response to the shock {main!r} {size}, averaged over the horizons")

    headline = _headline(main, _clear_responses(effects, main), inputs.period)
    report.findings.append(
        paragraph(headline, inputs.plan.scheme.imposed(main, inputs.plan.shocks[main]), _scaling(inputs, effects))
    )
    for shock in inputs.shocks[:MOST_SHOCKS]:
        report.findings.append(paragraph(_peaks(inputs, effects, shock), _shares(inputs, effects, shock)))
    if len(inputs.shocks) > MOST_SHOCKS:
        report.findings.append(f"The sections below show all {len(inputs.shocks)} shocks.")


def size_in_words(inputs: Inputs, effects: Effects, shock: str) -> str:
    """Say how large the shock is, in words that follow "the shock"."""
    if shock != inputs.shocks[0] or inputs.normalise is None:
        return "of one standard deviation"
    size = effects.responses.sel(quantile=0.5, shock=shock, horizon=0, variable=inputs.normalise).item()
    return f"that {'raises' if size > 0 else 'lowers'} {inputs.normalise!r} by {abs(size):g} on impact"


def _scaling(inputs: Inputs, effects: Effects) -> str:
    """Say what `model.size` has done to the main shock."""
    if inputs.normalise is None:
        return ""
    chosen = f"The move of {inputs.normalise!r} on impact is the size that was chosen."
    if not effects.is_reversed:
        return chosen
    return f"{chosen} That size reverses the shock, so its responses are opposite to those that identify it."


def _label(name: str, effects: Effects) -> str:
    return f"the running sum of {name!r}" if name in effects.summed else repr(name)


def _by_share(effects: Effects, shock: str) -> pd.Series:
    """The shock's mean share of each series' variance at the last horizon, the largest first."""
    return effects.mean_shares.sel(shock=shock).isel(horizon=-1).to_series().sort_values(ascending=False)


def _clear_responses(effects: Effects, shock: str) -> dict[str, ClearResponse]:
    """The series whose band excludes zero at some horizon, in the order of how much the shock matters to them."""
    found = {}
    for name in _by_share(effects, shock).index:
        path = effects.responses.sel(shock=shock, variable=name).transpose("horizon", "quantile").to_pandas()
        rounding = 1e-9 * path.abs().to_numpy().max()  # A response that is restricted to zero is no larger.
        is_clear = (path[0.05] > rounding) | (path[0.95] < -rounding)
        if is_clear.any():
            found[name] = ClearResponse(_label(name, effects), path.loc[is_clear, 0.5])
    return found


def _headline(shock: str, clear: dict[str, ClearResponse], period: str) -> str:
    """Tell the clear responses that matter most, with the earliest first."""
    if not clear:
        return f"The shock {shock!r} has no clear effect on any series."
    named = sorted(list(clear.values())[:MOST_IN_THE_HEADLINE], key=lambda response: response.median.index[0])
    *others, last = (response.course(period) for response in named)
    if not others:
        return f"The shock {shock!r} {last}."
    return f"The shock {shock!r} {', '.join(others)}, and {last}."


def _peaks(inputs: Inputs, effects: Effects, shock: str) -> str:
    """Give the largest clear responses, and name the series that have none."""
    clear = _clear_responses(effects, shock)
    opening = f"After a shock {shock!r} {size_in_words(inputs, effects, shock)},"
    if not clear:
        return f"{opening} every series' 90% band covers zero at every horizon."
    peaks = [response.peak(inputs.period) for response in list(clear.values())[:MOST_SERIES]]
    subject = "response is" if len(peaks) == 1 else "responses are"
    sentence = f"{opening} the largest clear {subject} {in_words(peaks)}."

    unclear = [_label(name, effects) for name in effects.responses.get_index("variable") if name not in clear]
    if not unclear:
        return sentence
    named = in_words(unclear) if len(unclear) <= MOST_SERIES else f"{len(unclear)} series"
    return f"{sentence} For {named}, the 90% band covers zero at every horizon."


def _shares(inputs: Inputs, effects: Effects, shock: str) -> str:
    largest = _by_share(effects, shock).head(MOST_SERIES)
    shares = in_words(f"{percent(share)} for {_label(str(name), effects)}" for name, share in largest.items())
    return f"The shock's share of the forecast-error variance at horizon {inputs.horizon} is {shares}."
