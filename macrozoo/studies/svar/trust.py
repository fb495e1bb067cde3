"""The study's own paragraphs on how far to trust its findings. That on the identification is the scheme's."""

from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.studies.report import Report
from macrozoo.studies.svar import peaks, words
from macrozoo.studies.svar.effects import Effects
from macrozoo.studies.svar.fitting import Fit, Inputs
from macrozoo.studies.svar.peaks import Peak
from macrozoo.studies.wording import in_words, paragraph, sample


def of_effects(report: Report, inputs: Inputs, effects: Effects) -> None:
    """Say how sure the size and the sign are, for each response that the headline tells."""
    told = peaks.in_the_headline(inputs, effects)
    if not told:
        report.trust.append(
            say(
                "An effect counts as clear only where its 90% band excludes zero. That none is clear does not show "
                "that there is none: see in the first figure how large an effect the bands leave room for."
            )
        )
        return

    found = [peak for peak in told if not peaks.is_assumed(inputs, effects, inputs.shocks[0], peak)]
    sentences = [_sureness(report, effects, peak, is_given=peak not in found) for peak in told]
    doubtful = [peak for peak in found if peak.probability <= words.NEARLY_SURE]
    if doubtful:
        sentences.append(
            say(
                "Among {count} horizons, chance alone can make one look this clear, so take the direction for {series} "
                "as a hint and not as proof.",
                count=inputs.horizon + 1,
                series=in_words(words.series(report, effects, peak.series) for peak in doubtful),
            )
        )
    report.trust.append(paragraph(*sentences))


def _sureness(report: Report, effects: Effects, peak: Peak, *, is_given: bool) -> str:
    """Give a response's interval, and the probability of its sign unless the identification has given that."""
    nearer, farther = sorted([abs(peak.low), abs(peak.high)])
    digits = words.rounded(farther, like=peak.median)
    gaps = {
        "series": words.series(report, effects, peak.series),
        "least": words.rounded(nearer, like=peak.median),
        "most": words.with_unit(report, peak.series, digits, summed_by=effects.summed_by(peak.series)),
    }
    if is_given and peak.median > 0:
        return say("The rise in {series} is between {least} and {most} (90% interval).", **gaps)
    if is_given:
        return say("The fall in {series} is between {least} and {most} (90% interval).", **gaps)
    gaps["chance"] = words.chance(peak.probability)
    if peak.median > 0:
        return say(
            "The rise in {series} has a probability of {chance}, and is between {least} and {most} (90% interval).",
            **gaps,
        )
    return say(
        "The fall in {series} has a probability of {chance}, and is between {least} and {most} (90% interval).", **gaps
    )


def of_model(report: Report, fit: Fit) -> None:
    """Give the sample and the lags, and say what was not tried."""
    model = fit.model
    lags = counted(model.lags, "lag")
    sentences = [
        say(
            "The model is a vector autoregression (VAR) of {count} series with {lags}, and explains {sample}.",
            count=model.data.shape[1],
            lags=lags,
            sample=sample(model.data.index[model.lags :]),
        )
    ]
    if fit.evidence is not None:
        probability = fit.evidence["probability"]
        sentences.append(
            say(
                "Among {orders} lags, the data favour {best}, with a probability of {chance}.",
                orders=in_words(probability.index),
                best=model.lags,
                chance=words.chance(probability.max()),
            )
        )
        if model.lags == probability.index[-1]:
            sentences.append(say("That is the most that were tried, so try more in model.lags."))
    sentences.append(
        say(
            "The responses come from this one model, so they do not show whether other lags or assumptions would agree."
        )
    )
    report.trust.append(paragraph(*sentences))
