"""Each scheme at its paper's size: Gertler and Karadi's 396 months, and Blanchard and Quah's 159 quarters."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import macrozoo as mz
from truths.records import Design, Record, band, dated, driven_by, quantile_band, true_responses

DRAWS = 100  # in each of four chains
REPLICATIONS = 300
PRIOR = mz.SimsZha(unit_root=0, cointegration=0)
LOOSE = mz.SimsZha(lag=1, unit_root=0, cointegration=0)
WEAK = "is weak"


class Truth(NamedTuple):
    """A VAR, the size at which it is fitted, and the last horizon that is judged."""

    names: list[str]
    lag_coef: np.ndarray
    impact: np.ndarray
    periods: int
    lags: int
    horizon: int


class Sample(NamedTuple):
    model: mz.SVAR
    shocks: pd.DataFrame


def _monetary() -> Truth:
    """Shock 0 is monetary. It moves three series at once, and never moves ``abroad``, which follows only shock 3."""
    lag_coef = np.zeros((2, 4, 4))
    lag_coef[0] = [[1.2, 0.05, 0.03, 0], [-0.03, 0.95, 0.02, 0.02], [-0.15, 0, 0.95, 0.05], [0, 0, 0, 0.9]]
    lag_coef[1, 0, 0] = -0.28
    impact = np.array([[0.25, 0.05, 0.12, 0.03], [-0.06, 0.2, 0.05, 0.03], [-0.15, -0.15, 0.5, 0.2], [0, 0, 0, 0.3]])
    return Truth(["rate", "prices", "output", "abroad"], lag_coef, impact, 396, 12, 36)


def _supply_and_demand() -> Truth:
    """Shock 1 is demand, which has no lasting effect on the sum of growth."""
    lag_coef = np.array([[[0.1, -0.5], [-0.05, 1.25]], [[0.1, 0.7], [0, -0.38]]])
    lasting = np.array([[0.6, 0], [0.5, 4]])
    return Truth(["growth", "unemployment"], lag_coef, (np.eye(2) - lag_coef.sum(axis=0)) @ lasting, 159, 8, 24)


def _two_policies() -> Truth:
    """Shocks 0 and 1 obey Mertens and Ravn's recursion: the equation of the rate leaves out prices."""
    a0 = np.linalg.inv(MONETARY.impact)
    a0[0, 1] = 0
    return MONETARY._replace(impact=np.linalg.inv(a0))


MONETARY = _monetary()
SUPPLY_AND_DEMAND = _supply_and_demand()
TWO_POLICIES = _two_policies()
RECURSIVE = MONETARY._replace(impact=np.tril(MONETARY.impact))


def simulate(truth: Truth, rng: np.random.Generator) -> Sample:
    shocks = rng.normal(size=(truth.periods + 200, len(truth.names)))
    data = dated(driven_by(shocks, truth.lag_coef, truth.impact), truth.names)
    return Sample(mz.SVAR(data, truth.lags, prior=PRIOR), dated(shocks[200:], None))


def tuned_fit(sample: Sample, seed: int) -> Any:
    return sample.model.tune(["lag", "decay"]).fit(DRAWS, seed=seed, progress=False)


def both_ways(sample: Sample, seed: int) -> dict[str, Any]:
    return {
        "fit": tuned_fit(sample, seed),
        "estimate": sample.model.estimate(REPLICATIONS, seed),
    }


def judged(way: str, result: Any, name: str, truth: Truth, column: int, sample: Sample) -> Iterator[Record]:
    """The bands of one standard deviation of the shock ``name``, which should be the truth's shock ``column``."""
    true = true_responses(truth.lag_coef, truth.impact[:, column], truth.horizon)
    found = mz.irf_bands(result, name, truth.horizon, levels=(0.68, 0.9)).values
    moved = true.any(axis=0)
    on_impact = true[0] != 0
    yield quantile_band(f"`{way}`: impacts", true[0, on_impact], found[:, 0, on_impact])
    yield quantile_band(f"`{way}`: later responses", true[1:, moved], found[:, 1:, moved])
    if not moved.all():
        yield quantile_band(f"`{way}`: a series with no response", true[:, ~moved], found[:, :, ~moved])
    recovered = mz.bands(mz.structural_shocks(result, name), []).values.ravel()
    correlation = np.corrcoef(recovered, sample.shocks[column].iloc[truth.lags :])[0, 1]
    yield band(f"`{way}`: correlation with the true shock", 1, correlation)


def recursive(seed: int) -> Iterator[Record]:
    sample = simulate(RECURSIVE, np.random.default_rng(seed))
    for way, correct_bias in (("estimate", True), ("correct_bias=False", False)):
        estimate = sample.model.estimate(REPLICATIONS, seed, correct_bias=correct_bias)
        yield from judged(way, estimate, "rate", RECURSIVE, 0, sample)


def instrument(noise: float, seed: int) -> Iterator[Record]:
    """The instrument covers the last 258 months. It is the shock plus ``noise``, and is zero in a third of them."""
    rng = np.random.default_rng(seed)
    sample = simulate(MONETARY, rng)
    surprises = (sample.shocks[0].iloc[-258:] + noise * rng.normal(size=258)) * (rng.uniform(size=258) < 2 / 3)
    loose = sample.model.replace(prior=LOOSE).fit(DRAWS, seed=seed, progress=False)
    for way, result in (both_ways(sample, seed) | {"fit, lag=1": loose}).items():
        identified = mz.external_instruments(result, surprises, "rate", seed, progress=False)
        for record in judged(way, identified, "rate", MONETARY, 0, sample):
            yield record.warned_by(WEAK) if "cover 90" in record.figures else record


def two_instruments(seed: int) -> Iterator[Record]:
    """Each instrument measures both shocks."""
    rng = np.random.default_rng(seed)
    sample = simulate(TWO_POLICIES, rng)
    proxies = sample.shocks[[0, 1]] @ np.array([[1, 0.4], [0.4, 1]]) + 0.7 * rng.normal(size=(396, 2))
    for way, result in both_ways(sample, seed).items():
        identified = mz.external_instruments(result, proxies, ["rate", "prices"], seed, progress=False)
        yield from judged(way, identified, "prices", TWO_POLICIES, 1, sample)


def long_run(seed: int) -> Iterator[Record]:
    sample = simulate(SUPPLY_AND_DEMAND, np.random.default_rng(seed))
    for way, result in both_ways(sample, seed).items():
        identified = mz.long_run_restrictions(result, ["supply", "demand"], progress=False)
        yield from judged(way, identified, "supply", SUPPLY_AND_DEMAND, 0, sample)


def max_share(seed: int) -> Iterator[Record]:
    sample = simulate(MONETARY, np.random.default_rng(seed))
    for way, result in both_ways(sample, seed).items():
        identified = mz.max_share(result, "foreign", "abroad", 24, progress=False)
        yield from judged(way, identified, "foreign", MONETARY, 3, sample)


def signs(seed: int) -> Iterator[Record]:
    """The narrative knows the signs of the four largest monetary shocks, and any that was the rate's main cause."""
    sample = simulate(MONETARY, np.random.default_rng(seed))
    fit = tuned_fit(sample, seed)
    rules = {"monetary": {"rate": ("+", range(6)), "prices": ("-", range(6))}}
    shocks = sample.shocks.iloc[MONETARY.lags :]
    narrative: list[Any] = []
    for date in shocks[0].abs().nlargest(4).index.sort_values():
        narrative.append(mz.ShockSign("monetary", date, int(np.sign(shocks.loc[date, 0]))))
        if np.abs(shocks.loc[date] * MONETARY.impact[0]).argmax() == 0:
            narrative.append(mz.MainCause("monetary", "rate", date))
    for way, known in (("signs", []), ("narrative=", narrative)):
        identified = mz.sign_restrictions(fit, rules, seed=seed, progress=False, narrative=known)
        yield from judged(way, identified, "monetary", MONETARY, 0, sample)


DESIGNS = {
    "bootstrap": Design("a recursive shock, by `estimate`.", 200, recursive),
    "instrument": Design("a strong instrument.", 200, partial(instrument, 1.0)),
    "instrument_weak": Design("a weak one.", 200, partial(instrument, 7.0)),
    "two_instruments": Design("two instruments for two shocks, of which the second is judged.", 200, two_instruments),
    "long_run": Design("the supply shock, by the long run.", 200, long_run),
    "max_share": Design("the one shock that moves a series, by its share at two years.", 200, max_share),
    "signs": Design("two signs for six months, without and with a narrative.", 100, signs),
}
