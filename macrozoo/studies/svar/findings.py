"""The sentences that open the report, which say what each identified shock does."""

from macrozoo.language import say
from macrozoo.studies.identification.words import all_named, named, shock_named, when, within
from macrozoo.studies.report import Report
from macrozoo.studies.svar import peaks, words
from macrozoo.studies.svar.effects import Effects
from macrozoo.studies.svar.fitting import Inputs
from macrozoo.studies.svar.peaks import Peak
from macrozoo.studies.wording import capitalised, in_words, paragraph, percent

MOST_SHOCKS = 3
MOST_SERIES = 4
MOST_FOR_ANOTHER_SHOCK = 2


def of_shocks(report: Report, inputs: Inputs, effects: Effects) -> None:
    """Write the headline on the main shock, a paragraph with more on it, and one on the other shocks."""
    main = inputs.shocks[0]
    average = effects.responses.sel(quantile=0.5, shock=main).mean("horizon").to_series()
    shock = words.sized_shock(report, inputs, effects, main)
    report.summary = average.rename(say("median response to {shock}, averaged over the horizons", shock=shock))

    told = peaks.in_the_headline(inputs, effects)
    imposed = _imposed(report, inputs, main)
    uncertain = _uncertain(report, inputs, effects, main)
    report.findings.append(paragraph(_does(report, inputs, effects, main, told), imposed or uncertain))
    report.findings.append(
        paragraph(
            _also_does(report, inputs, effects),
            _turns(report, inputs, effects),
            uncertain if imposed else "",
            _shares(report, inputs, effects),
            _on_the_size(report, inputs, effects),
        )
    )
    if len(inputs.shocks) > 1:
        report.findings.append(_of_other_shocks(report, inputs, effects))


def _moves(report: Report, inputs: Inputs, effects: Effects, told: list[Peak]) -> str:
    """List responses, as in "raises 'rate' by 0.50 on impact and lowers 'gdp' by 0.31 after 2 quarters"."""
    clauses = []
    for peak in told:
        digits = words.rounded(abs(peak.median), like=peak.median)
        gaps = {
            "series": words.series(report, effects, peak.series),
            "amount": words.with_unit(report, peak.series, digits, summed_by=effects.summed_by(peak.series)),
            "when": when(peak.horizon, inputs.period),
        }
        clauses.append(_move(peak, gaps))
    return in_words(clauses)


def _move(peak: Peak, gaps: dict[str, str]) -> str:
    """Word one response. It is the largest of many horizons, so its sign is hedged unless it is nearly sure."""
    is_nearly_sure = peak.probability > words.NEARLY_SURE
    if is_nearly_sure and peak.median > 0:
        return say("raises {series} by {amount} {when}", **gaps)
    if is_nearly_sure:
        return say("lowers {series} by {amount} {when}", **gaps)
    if peak.median > 0:
        return say("probably raises {series} by {amount} {when}", **gaps)
    return say("probably lowers {series} by {amount} {when}", **gaps)


def _does(report: Report, inputs: Inputs, effects: Effects, shock: str, told: list[Peak]) -> str:
    """Say in one sentence what a shock does."""
    subject = capitalised(words.sized_shock(report, inputs, effects, shock))
    is_scaled = shock == inputs.shocks[0] and inputs.normalise is not None
    if not told and is_scaled:
        return say("{shock} has no clear effect on any other series.", shock=subject)
    if not told:
        return say("{shock} has no clear effect on any series.", shock=subject)
    moves = _moves(report, inputs, effects, told)
    if is_scaled:
        return say("{shock} also {moves}.", shock=subject, moves=moves)
    return say("{shock} {moves}.", shock=subject, moves=moves)


def _imposed(report: Report, inputs: Inputs, shock: str) -> str:
    """Name the series whose direction is assumed, other than the shock's own and one that sets its size."""
    obvious = (inputs.plan.shocks[shock], inputs.normalise)
    imposed = list(dict.fromkeys(name for name, _ in inputs.imposed(shock) if name not in obvious))
    if not imposed:
        return ""
    if len(imposed) > MOST_SERIES:
        return say("For {count} series, the direction is assumed at some horizons, not found.", count=len(imposed))
    return say("For {series}, the direction is assumed at some horizons, not found.", series=all_named(report, imposed))


def _uncertain(report: Report, inputs: Inputs, effects: Effects, shock: str) -> str:
    """Name or count the series with no clear response, unless the sentence on the shock has said that of all."""
    unclear = [peak.series for peak in peaks.of_shock(effects, shock) if not peak.is_clear]
    if not unclear or not peaks.to_tell(inputs, effects, shock):
        return ""
    if len(unclear) > MOST_SERIES:
        return say("Its effect on {count} other series is uncertain.", count=len(unclear))
    series = in_words(words.series(report, effects, name) for name in unclear)
    return say("Its effect on {series} is uncertain.", series=series)


def _also_does(report: Report, inputs: Inputs, effects: Effects) -> str:
    """Tell the main shock's clear responses for which the headline has no room."""
    rest = peaks.to_tell(inputs, effects, inputs.shocks[0])[peaks.MOST_IN_THE_HEADLINE :]
    if not rest:
        return ""
    if len(rest) > MOST_SERIES:
        return say("The shock clearly moves {count} more series, which the first table lists.", count=len(rest))
    return say("The shock also {moves}.", moves=_moves(report, inputs, effects, rest))


def _turns(report: Report, inputs: Inputs, effects: Effects) -> str:
    """Tell where a series of the headline clearly moves against its largest response, as in a price puzzle."""
    found = [peaks.turn(effects, inputs.shocks[0], peak) for peak in peaks.in_the_headline(inputs, effects)]
    turns = [turn for turn in found if turn is not None]
    if not turns:
        return ""
    moves = _moves(report, inputs, effects, turns)
    return say("The direction changes over time: the same shock {moves}.", moves=moves)


def _shares(report: Report, inputs: Inputs, effects: Effects) -> str:
    main = inputs.shocks[0]
    shares = in_words(
        say("{share} for {series}", share=percent(share), series=words.series(report, effects, str(name)))
        for name, share in peaks.shares_at_the_end(effects, main).head(MOST_SERIES).items()
    )
    return say(
        "The share of the unexpected movement that the {shock} explains {within} is {shares}.",
        within=within(inputs.horizon, inputs.period),
        shock=shock_named(report, main),
        shares=shares,
    )


def _on_the_size(report: Report, inputs: Inputs, effects: Effects) -> str:
    """Say what the sizes in the findings mean, and whether `model.size` has reversed the shock."""
    sentences = []
    if any(peaks.to_tell(inputs, effects, shock) for shock in inputs.shocks[:MOST_SHOCKS]):
        sentences.append(say("Each effect is quoted at its largest, among the horizons where its direction is clear."))
        if not all(report.unit(name) for name in inputs.names):
            sentences.append(say("A size with no unit is in the series' own."))
    if inputs.normalise is None:
        sentences.append(say("A typical shock has a size of one standard deviation."))
    elif effects.is_reversed:
        sentences.append(
            say(
                "The move in {series} was chosen. That size reverses the shock, so its responses are opposite to those "
                "that identify it.",
                series=named(report, inputs.normalise),
            )
        )
    return paragraph(*sentences)


def _of_other_shocks(report: Report, inputs: Inputs, effects: Effects) -> str:
    """Tell the responses that matter most to each of the next few shocks."""
    sentences = []
    is_any_imposed = False
    for shock in inputs.shocks[1:MOST_SHOCKS]:
        told = peaks.to_tell(inputs, effects, shock)[:MOST_FOR_ANOTHER_SHOCK]
        sentences.append(_does(report, inputs, effects, shock, told))
        sentences.append(_uncertain(report, inputs, effects, shock))
        others = [peak for peak in told if peak.series != inputs.plan.shocks[shock]]
        is_any_imposed |= any(peaks.is_assumed(inputs, effects, shock, peak) for peak in others)
    if is_any_imposed:
        sentences.append(say("Some or all of these directions are assumed."))
    if len(inputs.shocks) > MOST_SHOCKS:
        sentences.append(say("The sections below show all {count} shocks.", count=len(inputs.shocks)))
    return paragraph(*sentences)
