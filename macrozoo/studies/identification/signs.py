"""The scheme `signs`, which identifies shocks by signs and zeros, with narratives and bounds on ratios."""

import math
from typing import Any, Self

import pandas as pd
from pydantic import model_validator

from macrozoo import plots
from macrozoo.errors import InputError
from macrozoo.identification import sign_rules
from macrozoo.identification.narrative import MainCause, ShockSign
from macrozoo.identification.signs import SignRestrictions, restriction_failures, sign_restrictions
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks, the_shocks
from macrozoo.studies.identification.long_run import roots_in_words
from macrozoo.studies.report import Report
from macrozoo.studies.settings import Count, Date, FirstAndLast, Section
from macrozoo.studies.wording import in_words, number, paragraph


class Narrative(Section):
    """One entry of `narrative`. With a `sign` it is a `ShockSign`, and with a `variable` it is a `MainCause`."""

    shock: str
    date: Date | FirstAndLast
    sign: str | int | None = None
    variable: str | None = None
    overwhelming: bool = False

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.sign is None) == (self.variable is None):
            raise ValueError(
                "give each entry either the shock's sign, or the variable whose surprise it is the main cause of"
            )
        if self.sign is not None and isinstance(self.date, list):
            raise ValueError("a sign is for one date. Give an entry for each")
        if self.overwhelming and self.variable is None:
            raise ValueError("overwhelming is for an entry with a variable, not for one with a sign")
        return self

    def build(self) -> ShockSign | MainCause:
        """Return the restriction."""
        if self.sign is not None:
            return ShockSign(self.shock, self.date, self.sign)
        return MainCause(self.shock, str(self.variable), self.date, self.overwhelming)


class Ratio(Section):
    """One entry of `ratios`, which holds the arguments of `ImpactRatio`."""

    shock: str
    numerator: str
    denominator: str
    low: float | None = None
    high: float | None = None

    def build(self) -> sign_rules.ImpactRatio:
        """Return the restriction. A bound that is left out is infinite."""
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        return sign_rules.ImpactRatio(self.shock, self.numerator, self.denominator, low, high)


class Signs(Scheme):
    """The arguments of `sign_restrictions`.

    Attributes:
        restrictions: For each shock, a table from series to the rules on their responses.
        narrative: Restrictions on what the shocks did on certain dates.
        ratios: Bounds on the ratio of two impacts.
        rotations: How many rotations of each draw to try.
        simulations: How many sets of fresh shocks measure the probability of the narrative.
    """

    scheme: str = "signs"
    restrictions: dict[str, dict[str, Any]]
    narrative: list[Narrative] = []
    ratios: list[Ratio] = []
    rotations: Count = 100
    simulations: Count = 1000

    def _further_arguments(self) -> dict[str, Any]:
        return {
            "narrative": [entry.build() for entry in self.narrative],
            "ratios": [entry.build() for entry in self.ratios],
            "simulations": self.simulations,
        }

    def identifier(self) -> Identifier:
        """Return the function that searches a posterior's rotations."""
        further = self._further_arguments()
        return lambda posterior, seed, progress: sign_restrictions(
            posterior, self.restrictions, self.rotations, seed, progress, **further
        )

    def rehearse(self, identifier: Identifier, made_up: Result) -> SeriesOfShocks:
        """Only set the search up, since no rotation of a made-up draw need meet the restrictions."""
        if not self.restrictions:
            raise InputError('restrictions must name a shock, as in restrictions.monetary = { rate = "+" }.')
        var = VARView.of(made_up)
        search = SignRestrictions(var, self.restrictions, tries=self.rotations, **self._further_arguments())
        return {name: search.shocks[name] for name in self.restrictions}

    def imposed(self, shock: str, series: str | None) -> str:
        """Name the series on whose responses to the shock there are restrictions."""
        restricted = list(self.restrictions[shock])
        if not restricted:
            return ""
        return f"Signs or zeros are imposed on {in_words(map(repr, restricted))}, and those are not findings."

    def check_scaling(self, shock: str, series: str, names: list[str]) -> None:
        """Refuse a series whose impact the restrictions give no sign."""
        signs = sign_rules.parse(self.restrictions, names)[shock]
        if not signs.get(sign_rules.Response(names.index(series), 0, "response")):
            raise InputError(
                f"The shock {shock!r} is scaled by the move of {series!r} on impact, so that move needs a sign. Give "
                f"it one in identification.restrictions.{shock}."
            )

    def assumption(self, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say that the restrictions admit a set of answers, and how that set is weighted."""
        narrative = ""
        if self.narrative:
            narrative = (
                "A draw that meets the narrative is weighted by one over the probability that fresh shocks would."
            )
        return paragraph(
            f"{the_shocks(list(shocks))} identified by the restrictions in the table below. Each draw of the VAR is "
            f"tried with {self.rotations:,} random rotations of its shocks, and the draws are then resampled by how "
            "many of those meet the restrictions.",
            narrative,
            "Such restrictions admit a set of answers. So the bands reflect the uniform prior over that set as well as "
            "the data, and would not shrink to a point in a longer sample.",
        )

    def diagnose(self, report: Report, identified: Result) -> str:
        """Show how the search went, and which restrictions are hardest to meet."""
        var = VARView.of(identified)
        failures = restriction_failures(identified)
        _search_table(report, var)
        report.figure(plots.restriction_failures(failures), "The restrictions that fail most often come first.")
        caption = "Each row is one restriction, with the share of the rotations that fail it."
        if self.narrative:
            caption += " A narrative restriction is judged only on the rotations that meet the signs and ratios."
        report.table(
            "restriction_failures",
            failures.rename("failure_rate").to_frame(),
            caption,
            headings={"restriction": "Restriction", "failure_rate": "Share that fail it"},
        )

        kinds = ["signs"]
        if self.ratios:
            kinds.append("bounds on ratios")
        narrative = ""
        if self.narrative:
            kinds.append("a narrative")
            rate = var.attribute("narrative_acceptance_rate")
            narrative = f"Of the rotations that meet the other restrictions, {number(100 * rate)}% meet the narrative."
        return paragraph(
            f"{the_shocks(list(self.restrictions))} identified by {in_words(kinds)}, and a sign that is imposed is an "
            f"assumption, not a finding. Of all rotations, {number(100 * var.attribute('acceptance_rate'))}% are "
            f"accepted, which leaves about {var.attribute('effective_draws'):,.0f} effective draws of {var.count:,}.",
            narrative,
            f'The restriction that fails most often is "{failures.index[0]}", at a rate of {failures.iloc[0]:.1%}.',
            roots_in_words(var),
        )


def _search_table(report: Report, var: VARView) -> None:
    headings = {
        "acceptance_rate": "Share of rotations accepted",
        "narrative_acceptance_rate": "Share that meet the narrative",
        "effective_draws": "Effective draws",
        "unstable_share": "Share of draws with no long run",
    }
    figures = {name: float(var.attribute(name)) for name in headings if var.attribute(name) is not None}
    report.table(
        "sign_search",
        pd.DataFrame(figures, pd.Index([var.count], name="draws")),
        "The resampling repeats some draws and drops others, and the effective draws say how many count. To have "
        "more, raise identification.rotations or sampler.draws.",
        headings=headings | {"draws": "Draws"},
    )
