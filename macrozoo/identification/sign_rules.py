"""Signs, zeros and bounds on ratios as users state them, and as the search for rotations takes them."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, one_of, position, warn, whole_number
from macrozoo.inference.rotations import Ratio, Restriction
from macrozoo.language import Phrase, say

SIGNS = {"+": 1, "-": -1, "0": 0}
RELATIONS = {1: ">", -1: "<", 0: "="}
LONG_RUN = ("long run", "long_run", "long-run", "inf")

T = TypeVar("T")

Rules = Mapping[str, Mapping[str, Any]]
"""By shock and series, a rule or a list of rules. A rule is a sign, or a sign and its horizons."""


@dataclass(frozen=True)
class ImpactRatio:
    """Bounds on the ratio of two impacts of a shock, such as an elasticity (Kilian and Murphy 2012).

    Args:
        shock: The shock's name, which must be among those of the restrictions.
        numerator: The series whose impact is divided.
        denominator: The series whose impact divides it.
        low: The least that the ratio may be, in the series' own units.
        high: The most that it may be.

    Examples:
        After a demand shock, the output of oil rises by at most 0.0258 for each point of its price.

        >>> import macrozoo as mz
        >>> mz.ImpactRatio("demand", "oil_output", "oil_price", high=0.0258).high
        0.0258
    """

    shock: str
    numerator: str
    denominator: str
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        are_numbers = all(isinstance(bound, numbers.Real) for bound in (self.low, self.high))
        if not are_numbers or not self.low < self.high or (math.isinf(self.low) and math.isinf(self.high)):
            raise InputError(
                f"An ImpactRatio needs a low, a high or both, in that order, not {self.low!r} and {self.high!r}."
            )
        if self.numerator == self.denominator:
            raise InputError(f"An ImpactRatio needs two different series, not {self.numerator!r} twice.")


class Response(NamedTuple):
    """Which of a series' responses a sign is about, as in `Restriction`."""

    variable: int
    horizon: int
    kind: Literal["response", "cumulative", "long run"]

    @property
    def when(self) -> str:
        """Such as "at horizon 3"."""
        if self.kind == "long run":
            return Phrase("in the long run")
        if self.kind == "cumulative":
            return Phrase("summed to horizon {horizon}", horizon=self.horizon)
        return Phrase("at horizon {horizon}", horizon=self.horizon)


def sign_of(given: Any) -> int:
    """Read "+", "-", "0", or the number 1, −1 or 0."""
    spelled = {"1": "+", "-1": "-", "1.0": "+", "-1.0": "-", "0.0": "0"}.get(str(given), given)
    return SIGNS[one_of(spelled, list(SIGNS), "sign")]


def _are_horizons(value: Any) -> bool:
    horizons = value if isinstance(value, list | range | np.ndarray) else [value]
    return all(isinstance(horizon, numbers.Integral) and horizon >= 0 for horizon in horizons)  # type: ignore[operator]


def _has_horizons(rule: Any) -> bool:
    """Whether this is one sign with its horizons. TOML has no tuples, so ``["-", [0, 1]]`` is one too."""
    if isinstance(rule, tuple):
        return len(rule) in (2, 3)
    if not isinstance(rule, list) or len(rule) not in (2, 3) or not np.isscalar(rule[0]):
        return False
    ends_in_a_word = isinstance(rule[-1], str) and len(rule[-1]) > 2
    return ends_in_a_word or (len(rule) == 2 and (_are_horizons(rule[1]) or rule[1] == math.inf))


def _signs_by_response(variable: int, given: Any) -> Iterator[tuple[Response, int]]:
    """The responses that a rule, or a list of rules, restricts, each with its sign."""
    rules = given if isinstance(given, list) and not _has_horizons(given) else [given]
    for rule in rules:
        symbol, horizons, *summed = rule if _has_horizons(rule) else (rule, 0)
        sign = sign_of(symbol)
        if summed:
            one_of(summed[0], ["cumulative"], "third part of a rule")
        if str(horizons) in LONG_RUN:
            yield Response(variable, 0, "long run"), sign
            continue
        if isinstance(horizons, str):
            raise InputError(
                f'A rule is like ["-", [0, 1, 2]], ["-", 5, "cumulative"] or ["-", "long run"], not {rule!r}.'
            )
        if isinstance(horizons, np.ndarray):
            horizons = horizons.ravel().tolist()
        several = list(horizons) if isinstance(horizons, Iterable) else [horizons]
        if not several:
            warn(say("The rule {rule!r} names no horizon, so it restricts nothing.", rule=rule))
        for each in several:
            horizon = whole_number(each, "A horizon", 0)
            yield Response(variable, horizon, "cumulative" if summed and horizon else "response"), sign


def parse(rules: Rules, names: list[str]) -> dict[str, dict[Response, int]]:
    """Each shock's signs, with the shocks in the order in which their columns are drawn.

    The shocks with most zeros come first, since each must also be orthogonal to those before it.
    """
    if not isinstance(rules, Mapping) or not rules or not all(isinstance(own, Mapping) for own in rules.values()):
        raise InputError('restrictions must be like {"rate": {"rate": "+", "prices": ("-", range(6)), "output": 0}}.')
    if len(rules) > len(names):
        raise InputError(f"The restrictions name {len(rules)} shocks, and {len(names)} series have only {len(names)}.")

    by_shock: dict[str, dict[Response, int]] = {}
    for shock, own in zip(checks.text_labels(list(rules), "Names of shocks"), rules.values(), strict=True):
        signs = by_shock.setdefault(shock, {})
        for variable, given in own.items():
            for response, sign in _signs_by_response(position(variable, names, "variable"), given):
                if signs.setdefault(response, sign) != sign:
                    raise InputError(
                        f"The response of {variable!r} to {shock!r} has two signs {response.when}. "
                        'One sign at several horizons is written as ["+", [0, 1, 2]].'
                    )

    zeros = {shock: list(signs.values()).count(0) for shock, signs in by_shock.items()}
    namesakes_first = [*names, *sorted(by_shock)]
    order = sorted(by_shock, key=lambda shock: (-zeros[shock], namesakes_first.index(shock)))
    for place, shock in enumerate(order):
        most = len(names) - 1 - place
        if zeros[shock] > most:
            raise InputError(f"The shock {shock!r} has {zeros[shock]} zeros, and at most {most} can hold.")
    return {shock: by_shock[shock] for shock in order}


def labelled_restrictions(
    by_shock: Mapping[str, Mapping[Response, int]], row_of: Mapping[str, int], names: list[str]
) -> dict[str, Restriction]:
    """The signs and zeros, each under its description. ``row_of`` gives each shock's row of ``a0``."""
    restrictions: dict[str, Restriction] = {}
    for shock, signs in by_shock.items():
        for response, sign in signs.items():
            label = Phrase(
                "{series} {relation} 0 {when} after {shock}",
                series=names[response.variable],
                relation=RELATIONS[sign],
                when=response.when,
                shock=shock,
            )
            restrictions[label] = Restriction(row_of[shock], response.variable, response.horizon, sign, response.kind)
    return restrictions


def listed(given: Any, kinds: tuple[type[T], ...], what: str) -> list[T]:
    """One restriction of these kinds, several or None, as a list."""
    if given is None:
        return []
    items = list(given) if hasattr(given, "__iter__") and not isinstance(given, str | Mapping) else [given]
    for item in items:
        if not isinstance(item, kinds):
            expected = " or ".join(f"mz.{kind.__name__}" for kind in kinds)
            raise InputError(f"{what} must be a list of {expected}, and holds {item!r}.")
    return items


def restricted_row(shock: str, row_of: Mapping[str, int]) -> int:
    """The row of a shock that the restrictions name."""
    return row_of[one_of(shock, list(row_of), "restricted shock")]


def labelled_ratios(ratios: Any, row_of: Mapping[str, int], names: list[str]) -> dict[str, Ratio]:
    """The bounds on ratios, each under its description."""
    found: dict[str, Ratio] = {}
    for each in listed(ratios, (ImpactRatio,), "ratios"):
        label = Phrase(
            "{low:g} ≤ {numerator}/{denominator} ≤ {high:g} on impact after {shock}",
            low=each.low,
            numerator=each.numerator,
            denominator=each.denominator,
            high=each.high,
            shock=each.shock,
        )
        found[label] = Ratio(
            restricted_row(each.shock, row_of),
            position(each.numerator, names, "variable"),
            position(each.denominator, names, "variable"),
            float(each.low),
            float(each.high),
        )
    return found
