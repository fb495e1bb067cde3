"""The scheme `signs`, which identifies shocks by signs and zeros, with narratives and bounds on ratios."""

import math
from typing import Any, Self

from pydantic import model_validator

from macrozoo.errors import InputError
from macrozoo.identification import sign_rules
from macrozoo.identification.narrative import MainCause, ShockSign
from macrozoo.identification.signs import SignRestrictions, restriction_failures, sign_restrictions
from macrozoo.language import say
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification import sign_tables, sign_words
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks
from macrozoo.studies.identification.long_run import roots_in_words
from macrozoo.studies.report import Report
from macrozoo.studies.settings import Count, Date, FirstAndLast, Section
from macrozoo.studies.wording import paragraph, percent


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

    def imposed(self, shock: str, series: str | None, names: list[str]) -> list[tuple[str, int]]:
        """List the signs that the shock's responses must have at some horizon. A zero is no sign."""
        signs = sign_rules.parse(self.restrictions, names)[shock]
        return list(dict.fromkeys((names[response.variable], sign) for response, sign in signs.items() if sign))

    def check_scaling(self, shock: str, series: str, names: list[str]) -> None:
        """Refuse a series whose impact the restrictions give no sign."""
        signs = sign_rules.parse(self.restrictions, names)[shock]
        if not signs.get(sign_rules.Response(names.index(series), 0, "response")):
            raise InputError(
                f"The shock {shock!r} is scaled by the move of {series!r} on impact, so that move needs a sign. Give "
                f"it one in identification.restrictions.{shock}."
            )

    def assumption(self, report: Report, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say that the restrictions admit a set of answers, and how that set is weighted."""
        search = say(
            "The identification rests on the restrictions in the table below. Each draw of the VAR is tried with "
            "{rotations:,} random rotations of its shocks, and the draws are then resampled by how many of those meet "
            "the restrictions.",
            rotations=self.rotations,
        )
        narrative = ""
        if self.narrative:
            narrative = say(
                "A draw that meets the narrative is weighted by one over the probability that fresh shocks would."
            )
        prior = say(
            "Such restrictions admit a set of answers. So the bands reflect the uniform prior over that set as well as "
            "the data, and would not shrink to a point in a longer sample."
        )
        return paragraph(search, narrative, prior)

    def diagnose(self, report: Report, identified: Result) -> str:
        """Show which restrictions are hardest to meet, and how the search went."""
        var = VARView.of(identified)
        further = self._further_arguments()
        sentences = sign_words.by_label(report, var, self.restrictions, further["ratios"], further["narrative"])
        sign_tables.failures(report, restriction_failures(identified), sentences, has_narrative=bool(self.narrative))
        sign_tables.search(report, var)

        assumed = say(
            "The results assume the restrictions that the section on identification lists. Many readings of the data "
            "meet them, so the bands reflect the prior as well as the data. Of the candidate sets of shocks that were "
            "tried (rotations), {share} meet them all.",
            share=percent(var.attribute("acceptance_rate")),
        )
        narrative = ""
        if self.narrative:
            narrative = say(
                "Of those that meet the other restrictions, {share} meet the narrative.",
                share=percent(var.attribute("narrative_acceptance_rate")),
            )
        return paragraph(assumed, narrative, roots_in_words(var))
