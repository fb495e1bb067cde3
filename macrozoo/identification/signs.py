"""Identification by signs and zeros (Arias, Rubio-Ramírez and Waggoner 2018)."""

import numbers
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from jax import Array

from macrozoo.errors import InputError, one_of, position, whole_number
from macrozoo.identification.base import Identification, Rotations
from macrozoo.inference.rotations import Restriction, rotate
from macrozoo.inference.runner import bind, map_draws
from macrozoo.results import Result
from macrozoo.results.views import VARView

SIGNS = {"+": 1, "-": -1, "0": 0}
RELATIONS = {1: ">", -1: "<", 0: "="}

Rules = Mapping[str, Mapping[str, Any]]
"""By shock and series, a rule or a list of rules. A rule is a sign, or a sign and its horizons."""


def _are_horizons(value: Any) -> bool:
    horizons = value if isinstance(value, list | range | np.ndarray) else [value]
    return all(isinstance(horizon, numbers.Integral) and horizon >= 0 for horizon in horizons)  # type: ignore[operator]


def _is_a_pair(rule: Any) -> bool:
    """Whether this is one sign with its horizons. TOML has no tuples, so ``["-", [0, 1]]`` is one too."""
    if isinstance(rule, tuple):
        return len(rule) == 2
    return isinstance(rule, list) and len(rule) == 2 and np.isscalar(rule[0]) and _are_horizons(rule[1])


def _signs_by_horizon(given: Any) -> Iterator[tuple[int, int]]:
    """The (horizon, sign) pairs of a rule, or of a list of rules."""
    rules = given if isinstance(given, list) and not _is_a_pair(given) else [given]
    for rule in rules:
        sign, horizons = rule if _is_a_pair(rule) else (rule, 0)
        symbol = one_of({"1": "+", "-1": "-", "1.0": "+", "-1.0": "-"}.get(str(sign), sign), list(SIGNS), "sign")
        for horizon in np.ravel(horizons).tolist():
            yield whole_number(horizon, "A horizon", 0), SIGNS[symbol]


def _parse(rules: Rules, names: list[str]) -> tuple[Restriction, ...]:
    if not isinstance(rules, Mapping) or not rules or not all(isinstance(own, Mapping) for own in rules.values()):
        raise InputError('restrictions must be like {"rate": {"rate": "+", "prices": ("-", range(6)), "output": 0}}.')
    restrictions = []
    for shock, own in rules.items():
        signs: dict[tuple[int, int], int] = {}
        for variable, given in own.items():
            for horizon, sign in _signs_by_horizon(given):
                if signs.setdefault((position(variable, names, "variable"), horizon), sign) != sign:
                    raise InputError(f"The response of {variable!r} to {shock!r} has two signs at horizon {horizon}.")
        row = position(shock, names, "shock")
        if not any(signs.values()):
            raise InputError(f"The shock {shock!r} needs at least one sign, to fix its direction.")
        restrictions += [Restriction(row, variable, horizon, sign) for (variable, horizon), sign in signs.items()]
    return tuple(restrictions)


def _drawing_order(restrictions: tuple[Restriction, ...], names: list[str]) -> tuple[int, ...]:
    """The shocks with most zeros come first, since each must also be orthogonal to those before it."""
    zeros = Counter(each.shock for each in restrictions if each.sign == 0)
    order = sorted({each.shock for each in restrictions}, key=lambda shock: (-zeros[shock], shock))
    for place, shock in enumerate(order):
        most = len(names) - 1 - place
        if zeros[shock] > most:
            raise InputError(f"The shock {names[shock]!r} has {zeros[shock]} zeros, and at most {most} can hold.")
    return tuple(order)


def _series_scales(var: VARView) -> np.ndarray:
    """Each series' standard deviation, or its errors' if the result holds no data."""
    if var.has("y"):
        return var.observed().std(ddof=0).to_numpy()
    return np.median(np.linalg.norm(np.linalg.inv(var.a0), axis=2), axis=0)


class SignRestrictions(Identification):
    """Tries many uniform rotations of each draw, and weights the draw by those that meet the restrictions."""

    needs_posterior = True

    def __init__(self, rules: Rules, names: list[str], tries: int) -> None:
        self.restrictions = _parse(rules, names)
        self.order = _drawing_order(self.restrictions, names)
        self.tries = tries
        self.shocks = {names[row]: names[row] for row in self.order}
        self.labels = [
            f"{names[each.variable]} {RELATIONS[each.sign]} 0 at horizon {each.horizon} after {names[each.shock]}"
            for each in self.restrictions
        ]

    def describe(self) -> list[str]:
        """The restrictions in words."""
        return sorted(self.labels)

    def rotate(self, var: VARView, a0: np.ndarray, keys: Array, progress: bool) -> Rotations:
        """Try random rotations of each draw, keep one that meets the restrictions, and weight it."""
        search = bind(rotate, self.restrictions, self.order, self.tries)
        found = map_draws(search, (keys, a0, var.lag_coef), (_series_scales(var),), progress=progress)
        tried = var.count * self.tries
        failure_rate = found["failed"].sum(axis=0) / tried
        acceptance_rate = found["accepted"].sum() / tried
        worst = f"{self.labels[failure_rate.argmax()]} (fails in {failure_rate.max():.1%})"
        if not acceptance_rate:
            raise InputError(
                f"None of {tried:,} rotations meets the restrictions. Relax {worst}, or try more rotations."
            )
        if not (found["log_weight"] < np.inf).all():
            raise InputError(
                "Some zeros are redundant: they hold for every rotation, or follow from the others. Drop them."
            )
        return Rotations(
            found["a0"],
            found["log_weight"],
            advice=f"Try more rotations, or relax {worst}.",
            attrs={"acceptance_rate": acceptance_rate, "most_failed": worst},
            constants={"failure_rate": xr.DataArray(failure_rate, {"restriction": self.labels})},
        )


def sign_restrictions(
    result: Result, restrictions: Rules, rotations: int = 100, seed: int = 0, progress: bool = True, *, date: Any = None
) -> Result:
    """Identify shocks by the signs and zeros of their responses (Arias, Rubio-Ramírez and Waggoner 2018).

    Each draw is tried with many rotations, and the draws are then resampled by their weights. Shocks that the
    restrictions do not name are not identified.

    Args:
        result: The posterior of any VAR.
        restrictions: Maps each shock, which is named after a series, to the responses that define it, as in
            ``{"rate": {"rate": "+", "prices": ("-", range(6)), "output": 0}}``. A bare sign holds on impact. A sign
            with its horizons is a tuple or a list, and a list of such rules gives several.
        rotations: How many rotations of each draw to try.
        seed: The seed of the rotations.
        progress: Whether to show a progress bar.
        date: For a VAR whose shocks each change in size, the date whose covariance is rotated.

    Returns:
        A new posterior. Its attributes ``acceptance_rate``, ``most_failed`` and ``effective_draws`` say how the
        search went, and `restriction_failures` has the detail.

    Raises:
        InputError: If the restrictions contradict each other, or no rotation meets them.

    Examples:
        A monetary tightening is a shock that raises the interest rate and lowers inflation on impact.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> rules = {"rate": {"rate": "+", "inflation": "-"}}
        >>> signed = mz.sign_restrictions(result, rules, progress=False)
        >>> mz.irf(signed, "rate").sel(horizon=0, variable="inflation").max().item() < 0
        True
    """
    scheme = SignRestrictions(restrictions, VARView.of(result).names, whole_number(rotations, "rotations"))
    return scheme.identify(result, seed, progress, date=date)


def restriction_failures(result: Result) -> pd.Series:
    """Say which restrictions are hardest to meet.

    Args:
        result: The result of `sign_restrictions`.

    Returns:
        The share of rotations in which each restriction failed, worst first.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> rules = {"rate": {"rate": "+", "inflation": "-"}}
        >>> signed = mz.sign_restrictions(result, rules, progress=False)
        >>> len(mz.restriction_failures(signed))
        2
    """
    var = VARView.of(result)
    failures = var.restriction_failures()
    if failures is None:
        raise InputError(f"This needs the result of sign_restrictions(), and was given {var.description}.")
    return failures.sort_values(ascending=False)
