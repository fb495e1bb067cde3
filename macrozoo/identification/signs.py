"""Identification by signs and zeros (Arias, Rubio-Ramírez and Waggoner 2018), with ratios and narratives."""

import itertools
from collections.abc import Iterable
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr
from jax import Array
from scipy import special

from macrozoo.errors import InputError, warn, whole_number
from macrozoo.identification import narrative as narrating
from macrozoo.identification import sign_rules
from macrozoo.identification.base import Identification, Rotations
from macrozoo.identification.long_run import check_roots
from macrozoo.identification.narrative import MainCause, ShockSign
from macrozoo.identification.sign_rules import ImpactRatio, Rules
from macrozoo.inference.rotations import Search, rotate
from macrozoo.inference.runner import bind, chunk_for, map_draws
from macrozoo.language import Phrase, say
from macrozoo.results import Result, replications
from macrozoo.results.views import VARView

DRAWS_OF_AN_ESTIMATE = 1000
FEW_HITS = 5
MOST_WEIGHT_ON_FEW_HITS = 0.1


def _series_scales(var: VARView) -> np.ndarray:
    """Each series' standard deviation, or its errors' if the result holds no data."""
    if var.has("y"):
        return var.observed().std(ddof=0).to_numpy()
    return np.median(np.linalg.norm(np.linalg.inv(var.a0), axis=2), axis=0)


class SignRestrictions(Identification):
    """Tries many uniform rotations of each draw, and weights the draw by those that meet the restrictions."""

    needs_posterior = True

    def __init__(self, var: VARView, rules: Rules, ratios: Any, narrative: Any, tries: int, simulations: int) -> None:
        by_shock = sign_rules.parse(rules, var.names)
        self.shocks = {name: name if name in var.names else None for name in by_shock}
        row_of = dict(zip(by_shock, self.named_shocks(var.names).rows.tolist(), strict=True))

        restrictions = sign_rules.labelled_restrictions(by_shock, row_of, var.names)
        bounds = sign_rules.labelled_ratios(ratios, row_of, var.names)
        episodes, self.rows = narrating.labelled_episodes(narrative, row_of, var)
        directed = {restriction.shock for restriction in restrictions.values() if restriction.sign}
        directed |= {episode.shock for episode in episodes.values() if episode.sign}
        for name, row in row_of.items():
            if row not in directed:
                raise InputError(f"The shock {name!r} needs at least one sign, to fix its direction.")

        further = {ratio.shock for ratio in bounds.values()} | {episode.shock for episode in episodes.values()}
        _warn_of_twins({name: signs for name, signs in by_shock.items() if row_of[name] not in further})

        self.labels = [*restrictions, *bounds, *episodes]  # Each is a `Phrase`, which a result stores in English.
        self.narrative_labels = list(episodes)
        self.search = Search(
            restrictions=tuple(restrictions.values()),
            ratios=tuple(bounds.values()),
            episodes=tuple(episodes.values()),
            order=tuple(row_of.values()),
            tries=tries,
            simulations=simulations,
        )

    def describe(self) -> list[str]:
        """The restrictions in words."""
        return sorted(map(str, self.labels))

    def _tried(self, var: VARView, a0: np.ndarray, keys: Array, progress: bool) -> dict[str, np.ndarray]:
        """What `rotations.rotate` finds on each draw."""
        search = self.search
        history = narrating.history(var, a0, self.rows) if search.episodes else None
        each = keys, a0, np.linalg.inv(a0), var.lag_coef[:, : search.lags_needed], history

        rng = np.random.default_rng(np.asarray(jax.random.key_data(keys[0])))
        pool = rng.normal(size=(search.tries, len(search.order), len(var.names)))
        chunk = chunk_for(pool.size + search.tries * len(self.labels) + var.lags * len(var.names) ** 2)
        shared = _series_scales(var), pool
        return map_draws(bind(rotate, search), each, shared, chunk=chunk, together=search.is_plain, progress=progress)

    def rotate(self, var: VARView, a0: np.ndarray, keys: Array, progress: bool) -> Rotations:
        """Try random rotations of each draw, keep one that meets the restrictions, and weight it."""
        search = self.search
        found = self._tried(var, a0, keys, progress)

        # A narrative restriction is judged on the rotations that meet the others.
        tried = var.count * search.tries
        admissible = found["admissible"].sum()
        judged = np.where(np.isin(self.labels, self.narrative_labels), max(admissible, 1), tried)
        failure_rate = found["failed"].sum(axis=0) / judged
        worst = Phrase(
            "{restriction} (fails in {share:.1%})",
            restriction=self.labels[failure_rate.argmax()],
            share=failure_rate.max(),
        )

        accepted = found["accepted"].sum()
        if not accepted:
            raise InputError(
                f"None of {tried:,} rotations meets the restrictions. Relax {worst}, or try more rotations."
            )
        if not (found["log_weight"] < np.inf).all():
            raise InputError(
                "Some zeros are redundant: they hold for every rotation, or follow from the others. Drop them."
            )

        attrs = {"acceptance_rate": accepted / tried, "most_failed": str(worst)}
        advice = Phrase("Try more rotations, or relax {worst}.", worst=worst)
        if search.episodes:
            # More rotations do not even out the narrative's weights, which are those of the one that is chosen.
            advice = Phrase(
                "Fit with more draws, or relax {worst}. More rotations help only if few are accepted.", worst=worst
            )
            attrs["narrative_acceptance_rate"] = accepted / admissible
            _warn_of_rare_episodes(found["hits"], found["log_weight"], search.simulations)
        if any(restriction.kind == "long run" for restriction in search.restrictions):
            attrs["unstable_share"] = check_roots(var)
        return Rotations(
            found["a0"],
            found["log_weight"],
            advice=advice,
            attrs=attrs,
            constants={"failure_rate": xr.DataArray(failure_rate, {"restriction": list(map(str, self.labels))})},
        )


def _warn_of_twins(by_shock: dict[str, dict[sign_rules.Response, int]]) -> None:
    for first, second in itertools.combinations(by_shock, 2):
        mirrored = {response: -sign for response, sign in by_shock[second].items()}
        if by_shock[first] in (by_shock[second], mirrored):
            warn(
                say(
                    "The shocks {first!r} and {second!r} have the same restrictions, up to their direction, so "
                    "nothing tells them apart and any difference between them is chance. Add a restriction that does.",
                    first=first,
                    second=second,
                )
            )


def _warn_of_rare_episodes(hits: np.ndarray, log_weight: np.ndarray, simulations: int) -> None:
    doubtful = special.softmax(log_weight)[hits < FEW_HITS].sum()
    if doubtful > MOST_WEIGHT_ON_FEW_HITS:
        warn(
            say(
                "For {doubtful:.0%} of the posterior, fewer than {few} of {simulations:,} sets of fresh shocks meet "
                "the narrative restrictions, so the draws' weights are rough and too small. Raise simulations=.",
                doubtful=doubtful,
                few=FEW_HITS,
                simulations=simulations,
            )
        )


def sign_restrictions(
    result: Result,
    restrictions: Rules,
    rotations: int = 100,
    seed: int = 0,
    progress: bool = True,
    *,
    date: Any = None,
    narrative: Iterable[ShockSign | MainCause] = (),
    ratios: Iterable[ImpactRatio] = (),
    simulations: int = 1000,
) -> Result:
    """Identify shocks by the signs and zeros of their responses (Arias, Rubio-Ramírez and Waggoner 2018).

    Each draw is tried with many rotations, and the draws are then resampled by their weights. Shocks that the
    restrictions do not name are not identified.

    Args:
        result: The posterior of any VAR. An estimate gives draws of the rotation alone, with a warning.
        restrictions: Maps each shock's name to the responses that define it, as in
            ``{"monetary": {"rate": "+", "prices": ("-", range(6)), "output": 0}}``. A bare sign holds on impact.
            ``("-", range(6))`` holds at those horizons, ``("-", 5, "cumulative")`` for the sum up to a horizon, and
            ``("-", "long run")`` for the sum over all. Lists serve as tuples, and a list of rules gives several.
        rotations: How many rotations of each draw to try.
        seed: The seed of the rotations.
        progress: Whether to show a progress bar.
        date: For a VAR whose shocks each change in size, the date whose covariance is rotated.
        narrative: `ShockSign` and `MainCause` restrictions on what happened (Antolín-Díaz and Rubio-Ramírez 2018).
            Each accepted draw is weighted by one over the probability that they hold for fresh normal shocks.
        ratios: `ImpactRatio` bounds (Kilian and Murphy 2012).
        simulations: How many sets of fresh shocks measure that probability.

    Returns:
        A new posterior. Its attributes ``acceptance_rate``, ``most_failed`` and ``effective_draws`` say how the
        search went, and `restriction_failures` has the detail. ``narrative_acceptance_rate`` is the share that meet
        the narrative, of the rotations that meet the rest.

    Raises:
        InputError: If the restrictions contradict each other, a date is outside the sample, or no rotation meets them.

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
    var = VARView.of(result)
    tries = whole_number(rotations, "rotations")
    scheme = SignRestrictions(var, restrictions, ratios, narrative, tries, whole_number(simulations, "simulations"))
    if var.is_estimate:
        warn(
            say(
                "Signs admit a set of answers, so this estimate gives draws of the rotation, with the coefficients "
                "held fixed. Their bands leave out all sampling error. Use fit(), or pass "
                "mz.bootstrap_draws(estimate)."
            )
        )
        result = replications.as_result(replications.as_draws(var, replications.repeated(var, DRAWS_OF_AN_ESTIMATE)))
    return scheme.identify(result, seed, progress, date=date)


def restriction_failures(result: Result) -> pd.Series:
    """Say which restrictions are hardest to meet.

    Args:
        result: The result of `sign_restrictions`.

    Returns:
        The share of rotations in which each restriction failed, worst first. For a narrative restriction it is the
        share of those that meet the signs and the ratios.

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
