"""Marodin and Portugal's size, 64 quarters, at the values of their Table 4 (with α = 0.9, off its bound)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import macrozoo as mz
from truths.records import QUANTILES, Design, Record, band, normal_band, quantile_band, size

TABLE_4: dict[str, Any] = {
    **dict(delta=0.6652, lam=0.0369, kappa=(0.0061, 0.0866), mu=0.1231, phi=0.6718, rho_i=0.2513, beta=0.7855),
    **dict(gamma=0.011, rho_e=0.1488, alpha=0.9, sigma_as=(0.0038, 0.0098), sigma_is=0.0108, sigma_mp=0.0043),
    **dict(sigma_e=0.095, stay=(0.8433, 0.6799)),
}
NO_PASSTHROUGH = TABLE_4 | {"kappa": (0.0, 0.0)}
ONE_REGIME = {name: np.ravel(value)[0] for name, value in NO_PASSTHROUGH.items() if name != "stay"}
FAMILIES = {"κ": "kappa", "σ_AS": "sigma_as", "Chances of staying": "stay"}


def true_responses(params: dict[str, Any], horizon: int) -> np.ndarray:
    """(regime, horizon, variable, shock), with the surveys held fixed."""
    paths = []
    for regime in range(2):
        own = {name: np.broadcast_to(value, 2)[regime] for name, value in params.items()}
        a, _, d = np.array(mz.new_keynesian(own), float)
        impact = np.linalg.inv(a) * [own[name] for name in ("sigma_as", "sigma_is", "sigma_mp", "sigma_e")]
        paths.append([np.linalg.matrix_power(np.linalg.solve(a, d), h) @ impact for h in range(horizon + 1)])
    return np.array(paths)


def families(labels: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The rows of a parameter table that are shown together."""
    names = np.array([label.split("[")[0] for label in labels])
    for title, name in FAMILIES.items():
        yield title, names == name
    yield "The other 12 parameters", ~np.isin(names, list(FAMILIES.values()))


def posterior(params: dict[str, Any], seed: int) -> Iterator[Record]:
    fit = mz.MSDSGE(mz.simulated_passthrough(64, seed, params)).fit(250, 2, 200, seed, progress=False)
    table = mz.parameter_table(fit).assign(truth=np.hstack(list(params.values())))
    for title, rows in families(table.index):
        yield band(title, table["truth"][rows], table["median"][rows], table[["q05", "q95"]][rows].T)
    passthrough = np.quantile(mz.long_run_passthrough(fit), QUANTILES, axis=(0, 1))
    for regime, kappa in enumerate(params["kappa"]):
        yield quantile_band(f"Long-run pass-through, regime {regime}", kappa / params["delta"], passthrough[:, regime])
    found = mz.bands(mz.regime_responses(fit, None, 8)).values
    moves = found[-1] - found[0] > 1e-12
    yield quantile_band("Responses, quarters 0 to 8", true_responses(params, 8)[moves], found[:, moves])


def likelihood(seed: int) -> Iterator[Record]:
    estimate = mz.MSDSGE(mz.simulated_passthrough(64, seed, TABLE_4)).estimate()
    table = mz.parameter_table(estimate).assign(truth=np.hstack(list(TABLE_4.values())))
    for title, rows in families(table.index):
        record = normal_band(title, table["truth"][rows], table["estimate"][rows], table["stderr"][rows])
        yield record.warned_by("standard errors")


def tests(seed: int) -> Iterator[Record]:
    estimate = mz.MSDSGE(mz.simulated_passthrough(64, seed, NO_PASSTHROUGH)).estimate()
    yield size("Equal κ: bootstrap", mz.equal_regimes_test(estimate, replications=39, seed=seed)["pvalue"])
    wald = mz.equal_regimes_test(estimate, replications=0)
    yield size("Equal κ: χ²", wald["pvalue"]).warned_by("χ² p-value is too small")
    yield size("κ = 0", mz.parameter_table(estimate, ["kappa"])["pvalue"]).warned_by("standard errors")
    for column, pvalues in mz.residual_tests(estimate).filter(regex="_p$").items():
        yield size(f"Residuals, `{column}`", pvalues)

    equal_sigma = mz.MSDSGE(mz.simulated_passthrough(64, seed, TABLE_4 | {"sigma_as": (0.0038, 0.0038)}))
    yield size("Equal σ_AS: bootstrap", equal_sigma.equal_regimes_test("sigma_as", 39, seed).pvalue)
    linear = mz.MSDSGE(mz.simulated_passthrough(64, seed, ONE_REGIME)).linearity_test(39, seed, progress=False)
    yield size("Linearity: bootstrap", linear.pvalue)


DESIGNS = {
    "dsge_fit": Design("`fit`, at Table 4.", 60, partial(posterior, TABLE_4)),
    "dsge_fit_null": Design("`fit`, with no pass-through in either regime.", 30, partial(posterior, NO_PASSTHROUGH)),
    "dsge": Design("`estimate`, with bands of 1.645 standard errors.", 60, likelihood),
    "dsge_tests": Design("each null is true. Each bootstrap has 39 replications.", 120, tests),
}
