"""The opening of the report: the finding, and how far to trust it."""

import pandas as pd

from macrozoo import results
from macrozoo.analysis.factors.common_shock import AGGREGATE, shock_candidates, shock_check
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.models.dynamic_factor.checking import LARGEST_RELATIVE_LOSS, LEAST_CORRELATION
from macrozoo.studies.common_shock.fitting import Fits
from macrozoo.studies.common_shock.settings import Specification
from macrozoo.studies.common_shock.words import after_a_number, amount, chance
from macrozoo.studies.report import Report
from macrozoo.studies.wording import fixed, hardest_hit, paragraph, sample, some_of


def findings(report: Report, spec: Specification, fits: Fits) -> None:
    """Say where the outcome clearly falls and by how much, unless the shock that was found is not monetary."""
    effect = fits.ranking["cumulative"].drop(AGGREGATE)
    sign = fits.signs["sign"].drop(AGGREGATE)
    unit = report.unit(fits.outcome)
    report.summary = effect.rename(say("cumulative response"))

    answer = paragraph(_where(sign, report.label(fits.outcome)), _on_average(spec, fits, unit))
    if _looks_monetary(fits):
        report.findings.append(answer)
    else:
        report.findings.append(
            say("No shock in this model looks monetary, so it cannot tell how regions respond to monetary policy.")
        )
        report.findings.append(
            paragraph(say("What follows takes the nearest shock as monetary, and may describe something else."), answer)
        )

    hardest = hardest_hit(effect[sign == "falls"], after_a_number(unit), report.label)
    regions = paragraph(hardest, _uncertain(sign))
    if regions:
        report.findings.append(regions)
    report.findings.append(_size_of_the_shock(report, fits))


def _looks_monetary(fits: Fits) -> bool:
    """Whether both fits pass the three checks of the shock, whose failure the model warns of."""
    checks = pd.DataFrame([shock_check(fits.estimate), shock_check(fits.posterior)])
    is_correlated = checks["correlation"] >= LEAST_CORRELATION
    is_near = checks["relative_loss"] <= LARGEST_RELATIVE_LOSS
    raises_the_rate = checks["rate_impact"] > 0
    return bool((is_correlated & is_near & raises_the_rate).all())


def _where(sign: pd.Series, outcome: str) -> str:
    """Count the regions that clearly fall, and those that clearly rise."""
    falls = int((sign == "falls").sum())
    rises = int((sign == "rises").sum())
    falling = some_of(falls, len(sign), "region")
    rising = some_of(rises, len(sign), "region")
    if falls and rises:
        return say(
            "A monetary tightening clearly lowers {outcome} in {falling}, and clearly raises it in {rises:,}.",
            outcome=outcome,
            falling=falling,
            rises=rises,
        )
    if falls:
        return say("A monetary tightening clearly lowers {outcome} in {falling}.", outcome=outcome, falling=falling)
    if rises:
        return say(
            "A monetary tightening clearly raises {outcome} in {rising}, and clearly lowers it in none.",
            outcome=outcome,
            rising=rising,
        )
    return say(
        "A monetary tightening has no clear effect on {outcome} in any of the {regions}.",
        outcome=outcome,
        regions=counted(len(sign), "region"),
    )


def _on_average(spec: Specification, fits: Fits, unit: str) -> str:
    """Give the size of the regions' average response, which is called a fall or a rise only if that is clear."""
    average = fits.ranking["cumulative"][AGGREGATE]
    sign = fits.signs["sign"][AGGREGATE]
    span = counted(spec.horizon, fits.period)
    size = amount(average if sign == "uncertain" else abs(average), unit)
    if not unit:
        size = say("{size} in the series' own units", size=size)
    if sign == "falls":
        return say("Summed over {span}, the regions' average falls by {size}.", span=span, size=size)
    if sign == "rises":
        return say("Summed over {span}, the regions' average rises by {size}.", span=span, size=size)
    return say(
        "Summed over {span}, the regions' average response is {size}, but its sign is uncertain.", span=span, size=size
    )


def _uncertain(sign: pd.Series) -> str:
    count = int((sign == "uncertain").sum())
    if count == 0:
        return ""
    regions = some_of(count, len(sign), "region")
    if (sign == "falls").any():
        return say("That leaves out {regions}, where the sign of the response is uncertain.", regions=regions)
    return say("The sign of the response is uncertain in {regions}.", regions=regions)


def _size_of_the_shock(report: Report, fits: Fits) -> str:
    policy = fits.model.policy
    return say(
        "These figures are for a shock of typical size, one standard deviation, which moves {policy} by {move} on "
        "impact.",
        policy=report.label(policy),
        move=amount(shock_check(fits.estimate)["rate_impact"], report.unit(policy)),
    )


def trust(report: Report, spec: Specification, fits: Fits) -> None:
    """Say how sure the sign and the size are, whether the other fits agree, and what the sample and the shock are."""
    report.trust.append(paragraph(_how_sure(report, fits), _lead_over_the_average(report, fits)))
    if fits.alternative_responses:
        report.trust.append(
            paragraph(*(_with_other_lags(report, spec, fits, lags) for lags in fits.alternative_responses))
        )
    report.trust.append(paragraph(_sample(fits), _identification(report, fits)))


def _how_sure(report: Report, fits: Fits) -> str:
    unit = report.unit(fits.outcome)
    posterior = fits.posterior_ranking.loc[AGGREGATE]
    return say(
        "The figures above are estimated by the method of Rocha and Nakane's paper. A sign counts as clear if a "
        "Bayesian fit of the same model gives it a probability of 90% or more. That fit puts the average response at "
        "{median}, with a 90% interval from {low} to {high}, and the probability that it is a fall is {probability}.",
        median=amount(posterior["cumulative"], unit),
        low=amount(posterior["cumulative_q05"], unit),
        high=amount(posterior["cumulative_q95"], unit),
        probability=chance(fits.signs["prob_negative"][AGGREGATE]),
    )


def _lead_over_the_average(report: Report, fits: Fits) -> str:
    """Say how sure it is that the region which the findings name first is hit harder than the average."""
    falling = fits.ranking["cumulative"][fits.signs["sign"] == "falls"].drop(AGGREGATE, errors="ignore")
    if falling.empty:
        return ""
    region = falling.idxmin()
    is_lower = fits.draws.sel(region=region) < fits.draws.sel(region=AGGREGATE)
    return say(
        "The probability that {region} is hit harder than the average is {probability}.",
        region=report.label(region),
        probability=chance(float(is_lower.mean())),
    )


def _with_other_lags(report: Report, spec: Specification, fits: Fits, lags: int) -> str:
    other = fits.alternative_responses[lags]
    keeps_its_sign = (other * fits.ranking["cumulative"]).drop(AGGREGATE) > 0
    return say(
        "If regions follow the common movements with up to {lags}, in place of {main}, the average response is "
        "{average}, and the estimate keeps its sign in {regions}.",
        lags=counted(lags, "lag"),
        main=spec.loading_lags[0],
        average=amount(other[AGGREGATE], report.unit(fits.outcome)),
        regions=some_of(int(keeps_its_sign.sum()), len(keeps_its_sign), "region"),
    )


def _sample(fits: Fits) -> str:
    dates = results.group(fits.posterior, "observed_data").get_index("date")
    return say(
        "The sample has {sample}. The average gives more weight to regions with less noise of their own, whatever "
        "their size.",
        sample=sample(dates),
    )


def _identification(report: Report, fits: Fits) -> str:
    chosen = shock_candidates(fits.estimate).index[0]
    probability = shock_candidates(fits.posterior)["probability"]
    return say(
        "The monetary shock is not observed. The study assumes that it is the one, among {candidates}, that moves "
        "{target} most nearly as a policy surprise does in a small national model. Its correlation with that surprise "
        "is {correlation}, where 1 is a perfect match, and the probability that it is the nearest candidate is "
        "{probability}.",
        candidates=counted(len(probability), "candidate"),
        target=report.label(fits.model.target),
        correlation=fixed(shock_check(fits.estimate)["correlation"], 2),
        probability=chance(probability[chosen]),
    )
