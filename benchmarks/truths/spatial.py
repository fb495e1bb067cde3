"""Bertanha and Haddad's size: Brazil's 27 states and 3 national series over 132 months, with 9 lags."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import macrozoo as mz
from truths.records import Design, Record, autoregressions, band, dated, normal_band, simulate_var, size, true_responses

BORDERS = mz.brazil_borders()
STATES = list(BORDERS.index)
SHARES = pd.Series(np.linspace(0.2, 1.8, 27) / 27, STATES)
REGIONS = slice(2, 29)
NATIONAL = [0, 1, 29]
SHORT = "periods are few"


def truth(effect: bool, spillover: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``lag_coef``, the impact matrix and φ. The true model has two lags."""
    weights = mz.spatial_weights(BORDERS).to_numpy()
    phi = np.linspace(0.2, 0.6, 27) * spillover
    a = np.eye(30)
    a[REGIONS, REGIONS] -= phi[:, None] * weights
    a[-1, 0] = -0.1
    a[-1, REGIONS] = -0.1 * SHARES
    lag_coef = np.zeros((2, 30, 30))
    lag_coef[0] = np.diag([0.5, 0.2, *[0.3] * 27, 0.9])
    lag_coef[0, REGIONS, REGIONS] += 0.15 * weights * spillover
    lag_coef[0, REGIONS, -1] = -np.linspace(0.2, 0.8, 27) * effect
    lag_coef[1, REGIONS, REGIONS] = 0.1 * np.eye(27)
    return lag_coef, np.linalg.inv(a) * [0.3, 1, *np.linspace(0.3, 0.9, 27), 0.1], phi


def simulated_model(seed: int, effect: bool, spillover: bool = True, lags: int = 9) -> mz.SpatialSVAR:
    lag_coef, impact, _ = truth(effect, spillover)
    values = simulate_var(np.random.default_rng(seed), lag_coef, impact, 132)
    data = dated(values + np.r_[0.5, 1, [0.3] * 27, 1.4], ["prices", "money", *STATES, "rate"])
    prior = mz.SimsZha(unit_root=0, cointegration=0, own_lag=dict.fromkeys(data.columns[:-1], 0))
    return mz.SpatialSVAR(data, BORDERS, SHARES, "rate", lags, prior=prior)


def response_bands(result: object, effect: bool) -> Iterator[Record]:
    lag_coef, impact, _ = truth(effect, True)
    true = true_responses(lag_coef, impact[:, -1] / impact[-1, -1], 12)
    for label, cumulative, horizons, columns in (
        ("Regions' responses, months 1 to 5", False, slice(1, 6), REGIONS),
        ("Regions' cumulative responses, months 1 to 12", True, slice(1, 13), REGIONS),
        ("National cumulative responses, months 1 to 12", True, slice(1, 13), NATIONAL),
    ):
        found = mz.irf_bands(result, "rate", 12, 1.0, cumulative=cumulative).values[:, horizons][..., columns]
        wanted = (true.cumsum(axis=0) if cumulative else true)[horizons][:, columns]
        yield band(label, wanted, found[1], found[[0, 2]])


def classical(effect: bool, seed: int) -> Iterator[Record]:
    estimate = simulated_model(seed, effect).estimate()
    for record in response_bands(estimate, effect):
        yield record.warned_by(SHORT)
    yield normal_band("φ", truth(effect, True)[2], estimate.params["phi"], estimate.stderr["phi"]).warned_by(SHORT)
    if not effect:
        yield size("Ljung-Box", mz.ljung_box(estimate, replications=19, seed=seed)["pvalue"])


def bayesian(effect: bool, seed: int) -> Iterator[Record]:
    fit = simulated_model(seed, effect).fit(150, 2, 30, seed, progress=False, thin=5)
    yield from response_bands(fit, effect)
    phi = mz.parameter_table(fit, ["phi"])
    yield band("φ", truth(effect, True)[2], phi["mean"], phi[["q05", "q95"]].T)
    if not effect:
        yield size("Ljung-Box", mz.ljung_box(fit)["pvalue"]).warned_by("Ljung-Box p-values are unreliable")


def tests(seed: int) -> Iterator[Record]:
    model = simulated_model(seed, effect=False, spillover=False)
    table = model.spillover_tests(19, seed, progress=False)
    for name in ("lagged", "contemporaneous", "over-identification"):
        rows = table[table.index.str.startswith(name)]
        yield size(f"Spillover, {name}: bootstrap", rows["bootstrap_pvalue"]).warned_by("only roughly right")
        yield size(f"Spillover, {name}: χ²", rows["pvalue"]).warned_by("spillover tests are then far too small")
    yield size("Lags 3 to 9: χ² with Sims' correction", model.select_lags()["lr_pvalue"].loc[3:]).warned_by(
        "Go by the BIC"
    )
    yield size("φ = 0", mz.parameter_table(model.estimate(), ["phi"])["pvalue"]).warned_by("5% tests of a coefficient")


def series_tests(seed: int) -> Iterator[Record]:
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(132, 27)) * np.linspace(0.3, 3, 27)
    table = mz.space_time_correlogram(dated(noise, STATES), BORDERS)["pvalue"]
    for order in range(3):
        yield size(f"Correlogram, order {order}, lags 1 to 6", table.loc[order].loc[1:])
    yield size("Correlogram, orders 1 and 2, lag 0", table.loc[1:, 0])
    common = dated(noise + 2 * autoregressions(rng, 0, 132, 1), STATES)
    yield size(
        "Correlogram, lags 1 to 6, with a common shock",
        mz.space_time_correlogram(common, BORDERS)["pvalue"].drop(0, level="lag"),
    )

    walks = dated(rng.normal(size=(132, 3)).cumsum(axis=0) + 5, list("abc"))
    yield size('Dickey-Fuller, `trend="auto"`, 132 periods', mz.unit_root_tests(walks, "auto")["adf_p"]).warned_by(
        "narrowly rejected"
    )
    table = mz.unit_root_tests(walks[:64])
    yield size("Dickey-Fuller, 64 periods", table["adf_p"])
    yield size("Phillips-Perron, 64 periods", table["pp_p"])
    yield size("Jarque-Bera, 64 periods", mz.describe_series(dated(noise[:64], STATES))["jarque_bera_p"])


DESIGNS = {
    "spatial": Design("`estimate`, when the rate lowers every region.", 100, partial(classical, True)),
    "spatial_null": Design("`estimate`, when it moves none.", 60, partial(classical, False)),
    "spatial_fit": Design("`fit`, when the rate lowers every region.", 60, partial(bayesian, True)),
    "spatial_fit_null": Design("`fit`, when it moves none.", 60, partial(bayesian, False)),
    "spatial_tests": Design("no spillover. Each bootstrap has 19 replications.", 60, tests),
    "series_tests": Design("white noise with unequal variances, and random walks.", 300, series_tests),
}
