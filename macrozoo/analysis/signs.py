"""Identification by signs and zeros, on a fitted VAR."""

import json
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from macrozoo import results
from macrozoo.analysis.draws import VARDraws
from macrozoo.errors import InputError, one_of, position, warn, whole_number
from macrozoo.inference import memory
from macrozoo.inference.precision import float64
from macrozoo.inference.rotations import Restriction, rotate
from macrozoo.inference.runner import bind, map_draws
from macrozoo.results import Result

SIGNS = {"+": 1, "-": -1, "0": 0}
UNROTATED = ("lag_coef", "intercept", "exog_coef", "volatility")


def _parse(restrictions: Any, names: list[str]) -> tuple[Restriction, ...]:
    if (
        not isinstance(restrictions, Mapping)
        or not restrictions
        or not all(isinstance(own, Mapping) for own in restrictions.values())
    ):
        raise InputError('restrictions must be like {"rate": {"rate": "+", "prices": ("-", range(6)), "output": 0}}.')
    found: dict[tuple[int, int, int], int] = {}
    for shock, own in restrictions.items():
        before = len(found)
        for variable, given in own.items():
            for rule in given if isinstance(given, list) else [given]:
                sign, horizons = rule if isinstance(rule, tuple) and len(rule) == 2 else (rule, 0)
                value = SIGNS[one_of({1: "+", -1: "-"}.get(sign, sign), list(SIGNS), "sign")]
                for horizon in np.ravel(horizons).tolist():
                    at = (
                        position(shock, names, "shock"),
                        position(variable, names, "variable"),
                        whole_number(horizon, "A horizon", 0),
                    )
                    if found.setdefault(at, value) != value:
                        raise InputError(
                            f"The response of {variable!r} to {shock!r} has two signs at horizon {horizon}."
                        )
        if not any(list(found.values())[before:]):
            raise InputError(f"The shock {shock!r} needs at least one sign, to fix its direction.")
    return tuple(Restriction(*at, sign) for at, sign in found.items())


def _series_scales(result: Result, draws: VARDraws) -> np.ndarray:
    """Each series' standard deviation, or its errors' if the result holds no data."""
    if "y" in (observed := results.group(result, "observed_data")):
        return observed["y"].sel(variable=draws.names).std("date").values
    return np.median(np.linalg.norm(np.linalg.inv(draws["a0"]), axis=2), axis=0)


@float64
def sign_restrictions(
    result: Result,
    restrictions: Mapping[str, Mapping[str, Any]],
    rotations: int = 100,
    seed: int = 0,
    progress: bool = True,
) -> Result:
    """A new posterior, whose shocks meet signs and zeros (Arias, Rubio-Ramírez and Waggoner 2018).

    ``restrictions`` maps each shock, named after a series, to the responses that define it:
    ``{"rate": {"rate": "+", "prices": ("-", range(6)), "output": 0}}``. A bare sign holds on impact, and a list gives
    several. Each draw is tried with ``rotations`` rotations, then draws are resampled by their weights. The attributes
    ``acceptance_rate``, ``most_failed`` and ``effective_draws`` say how that went, and :func:`restriction_failures`
    has the detail. Other shocks are not identified.
    """
    draws, tries = VARDraws.of(result), whole_number(rotations, "rotations")
    if len(draws.lead) != 2:
        raise InputError("Sign restrictions need a posterior: use fit(), not estimate().")
    rules, names, total = _parse(restrictions, draws.names), draws.names, len(draws["a0"])
    zeros = (
        pd.Series([r.sign == 0 for r in rules])
        .groupby([r.shock for r in rules])
        .sum()
        .sort_values(ascending=False, kind="stable")
    )
    for place, (shock, count) in enumerate(zeros.items()):
        if count > len(names) - 1 - place:
            raise InputError(
                f"The shock {names[shock]!r} has {count} zeros, and at most {len(names) - 1 - place} can hold."
            )
    memory.require(
        draws["lag_coef"].nbytes + 2 * draws["a0"].nbytes, "Keep fewer draws, with result.isel(draw=slice(500))."
    )
    keys = jax.random.split(jax.random.key(whole_number(seed, "seed", 0)), total)
    found = map_draws(
        bind(rotate, rules, tuple(map(int, zeros.index)), tries),
        (keys, draws["a0"], draws["lag_coef"]),
        (_series_scales(result, draws),),
        progress=progress,
    )
    labels = [f"{names[r.variable]} {'=><'[r.sign]} 0 at horizon {r.horizon} after {names[r.shock]}" for r in rules]
    failed, rate = found["failed"].sum(axis=0) / (total * tries), found["accepted"].sum() / (total * tries)
    worst = f"{labels[failed.argmax()]} (fails in {failed.max():.1%})"
    if not rate:
        raise InputError(
            f"None of {total * tries:,} rotations meets the restrictions. Relax {worst}, or try more rotations."
        )
    if np.isnan(found["log_weight"]).any() or np.isposinf(found["log_weight"]).any():
        raise InputError(
            "Some zeros are redundant: they hold for every rotation, or follow from the others. Drop them."
        )
    weight = special.softmax(found["log_weight"])
    if (effective := 1 / (weight @ weight)) < min(100, total / 4):
        warn(f"The restricted posterior rests on about {effective:.0f} draws. Try more rotations, or relax {worst}.")
    cumulative = np.cumsum(weight)
    rows = np.searchsorted(
        cumulative, (np.arange(total) + np.random.default_rng(seed).uniform()) / total * cumulative[-1], "right"
    )

    def resampled(array: xr.DataArray, values: np.ndarray | None = None) -> xr.DataArray:
        values = array.values.reshape(total, *array.shape[2:]) if values is None else values
        return array.copy(data=values[rows].reshape(array.shape))

    groups = results.groups_of(result)
    posterior = {"a0": resampled(draws.data["a0"], found["a0"])} | {
        n: resampled(draws.data[n]) for n in UNROTATED if n in draws.data
    }
    kept: dict[str, xr.Dataset] = {name: groups[name] for name in ("observed_data", "constant_data") if name in groups}
    kept |= {name: groups[name].map(resampled) for name in ("log_likelihood",) if name in groups}
    kept["restrictions"] = xr.Dataset({"failure_rate": ("restriction", failed)}, {"restriction": labels})
    attrs = results.attributes(result) | {
        "model": "SignRestrictions",
        "identified": json.dumps([names[i] for i in zeros.index]),
    }
    attrs |= {"acceptance_rate": rate, "most_failed": worst, "effective_draws": effective, "rotation_seed": seed}
    return results.build({"posterior": xr.Dataset(posterior), **kept}, attrs)


def restriction_failures(result: Result) -> pd.Series:
    """The share of rotations in which each restriction failed, worst first."""
    if "failure_rate" not in (group := results.group(result, "restrictions")):
        raise InputError("This needs the result of sign_restrictions().")
    return group["failure_rate"].to_series().sort_values(ascending=False)
