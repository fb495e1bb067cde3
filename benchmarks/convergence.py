"""What the check of convergence adds to a warm Markov-chain fit, at the papers' sizes and with ``fit``'s defaults."""

from typing import Any

import numpy as np
import pandas as pd
from factors import SIZES
from timing import Figures, once
from truths import spatial
from truths.records import dated

import macrozoo as mz
from macrozoo.results import mixing


def _share_of_fit(model: Any, **options: Any) -> Figures:
    model.fit(progress=False, **options | {"draws": 10})  # compile
    results = []
    fit_s = once(lambda: results.append(model.fit(progress=False, **options)))
    check_s = once(lambda: mixing.verdict(results[0]))
    return {"fit_s": fit_s, "check_s": check_s, "share": check_s / fit_s}


def check_svar() -> Figures:
    """31 variables and 12 lags, with the four aggregates in a cycle."""
    data = dated(np.random.default_rng(0).normal(size=(210, 31)), [f"s{i}" for i in range(31)])
    free = np.eye(31, dtype=bool)
    free[27:, :27] = True
    free[[27, 28, 29, 30], [28, 29, 30, 27]] = True
    return _share_of_fit(mz.SVAR(data, 12, pd.DataFrame(free, data.columns, data.columns)))


def check_mc3() -> Figures:
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(72, 42)))
    return _share_of_fit(mz.BMA(table[0], table.drop(columns=0)))


def check_spatial() -> Figures:
    return _share_of_fit(spatial.simulated_model(0, effect=True))


def check_nested() -> Figures:
    return _share_of_fit(mz.HierarchicalFactor(*mz.simulated_nested_panel(SIZES)))


def check_dsge() -> Figures:
    return _share_of_fit(mz.MSDSGE(mz.simulated_passthrough(64)))


CASES = [check_svar, check_mc3, check_spatial, check_nested, check_dsge]
