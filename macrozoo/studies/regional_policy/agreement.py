"""Where the pooled model and the paper's SVAR agree."""

import pandas as pd

from macrozoo import plots
from macrozoo.errors import counted
from macrozoo.language import say, spoken
from macrozoo.studies.regional_policy import words
from macrozoo.studies.regional_policy.first_stage import MODEL_NAMES, FirstStage
from macrozoo.studies.regional_policy.ranking import at_both_ends
from macrozoo.studies.report import Report
from macrozoo.studies.wording import fixed, paragraph, period_word

LEAST_CORRELATION = 0.5
COLUMNS = ["cumulative_pct", "prob_negative", "prob_harder"]


def section(report: Report, pooled: FirstStage, svar: FirstStage) -> None:
    """Set the two models' responses side by side, and say among the reasons for trust how far they agree."""
    report.trust.append(_summary(report, pooled.sensitivity, svar.sensitivity))
    report.section(
        say("Where the two models agree"),
        say(
            "The pooled model lets a region depend on its own past and on the nation, and pulls the regions toward "
            "each other. The paper's SVAR lets every region depend on every other, which usually leaves wider "
            "intervals. They use the same data, so agreement shows only that a result does not rest on one model."
        ),
    )
    if svar.var.plan is None:
        report.text(
            say(
                "They also differ on impact. The SVAR assumes that no region responds within the {period}, and the "
                "pooled model lets each do so. That matters most over a short horizon.",
                period=period_word(pooled.period),
            )
        )
    drawn, note = at_both_ends(pooled.sensitivity, "cumulative_pct")
    by_model = {spoken(MODEL_NAMES[fit.method]): fit.sensitivity.loc[drawn.index] for fit in (pooled, svar)}
    caption = say("Each region has its average response under each model, with a 68% interval.")
    report.figure(plots.ranking(by_model, xlabel=words.level_axis(pooled)), paragraph(caption, note), name="agreement")

    both = pooled.sensitivity[COLUMNS].add_prefix("pooled_").join(svar.sensitivity[COLUMNS].add_prefix("svar_"))
    unit = words.unit(pooled)
    headings = {
        "pooled_cumulative_pct": say("Response, pooled ({unit})", unit=unit),
        "svar_cumulative_pct": say("Response, SVAR ({unit})", unit=unit),
        "pooled_prob_negative": say("Probability of a fall, pooled"),
        "svar_prob_negative": say("Probability of a fall, SVAR"),
        "pooled_prob_harder": say("Probability of a harder hit, pooled"),
        "svar_prob_harder": say("Probability of a harder hit, SVAR"),
    }
    report.table(
        "agreement",
        both.sort_values("pooled_cumulative_pct")[list(headings)],
        say("The models agree on a result where both give it a probability of 0.90 or more."),
        headings=headings | {"region": say("Region")},
    )
    report.csv("svar_sensitivity", svar.sensitivity.sort_values("rank"))


def _summary(report: Report, pooled: pd.DataFrame, svar: pd.DataFrame) -> str:
    def signs(column: str) -> tuple[pd.Series, pd.Series]:
        return words.clear_sign(pooled[column]), words.clear_sign(svar[column])

    pooled_level, svar_level = signs("prob_negative")
    pooled_relative, svar_relative = signs("prob_harder")
    correlation = pooled["cumulative_pct"].corr(svar["cumulative_pct"], method="spearman")
    sentences = [
        say(
            "The structural VAR (SVAR) of Serrano and Nakane's paper is fitted as a check. The two models' rankings "
            "have a correlation of {correlation}.",
            correlation=fixed(correlation, 2),
        )
    ]
    if correlation < LEAST_CORRELATION:
        lowest = words.some_names(report, svar["cumulative_pct"].nsmallest(3).index)
        sentences.append(
            say("That is low, so the ranking depends on the model: the SVAR's begins with {names}.", names=lowest)
        )
    if (pooled_level < 0).any() or (svar_level < 0).any():
        sentences.append(
            say(
                "A fall is clear in {pooled} by the pooled model, in {svar:,} by the SVAR, and in {both:,} by both.",
                pooled=counted(int((pooled_level < 0).sum()), "region"),
                svar=(svar_level < 0).sum(),
                both=((pooled_level < 0) & (svar_level < 0)).sum(),
            )
        )

    harder = pooled["relative_pct"][(pooled_relative < 0) & (svar_relative < 0)].sort_values().index
    if len(harder):
        sentences.append(say("Both find a harder hit than average in {names}.", names=words.some_names(report, harder)))
    elif (pooled_relative < 0).any():
        sentences.append(say("The SVAR is not sure of any of the harder hits that the pooled model finds."))

    opposed = pooled.index[(pooled_level * svar_level < 0) | (pooled_relative * svar_relative < 0)]
    if len(opposed):
        sentences.append(say("They clearly contradict each other on {names}.", names=words.some_names(report, opposed)))
    return paragraph(*sentences)
