"""A spatial SVAR of four regions with known coefficients, for the tests of the model and of its study."""

import numpy as np
import pandas as pd
from helpers import dated

REGIONS = list("ABCD")
LINKS = pd.DataFrame([[0, 1, 0, 0], [1, 0, 1, 1], [0, 1, 0, 1], [0, 1, 1, 0]], REGIONS, REGIONS)
W = LINKS.to_numpy() / LINKS.to_numpy().sum(1, keepdims=True)
SHARES = pd.Series([0.4, 0.3, 0.2, 0.1], REGIONS)
PHI = np.array([0.5, 0.3, -0.4, 0.6])


def truth(phi=PHI, spill=0.2):
    a, b = np.eye(6), np.diag([0.5, 0.3, 0.3, 0.3, 0.3, 0.7])
    a[1:5, 1:5] -= phi[:, None] * W
    a[5, :5] = -0.3, *(-0.2 * SHARES)
    b[1:5, 1:5] += spill * W
    b[1:5, 5], b[0, 1:5] = [-0.4, -0.3, -0.2, 0], 0.1 * SHARES
    return a / np.array([1, 1, 0.5, 2, 1, 0.5])[:, None], b


def simulate(rows, seed=0, **options):
    a0, b = truth(**options)
    y = np.random.default_rng(seed).normal(size=(rows, 6)) @ np.linalg.inv(a0).T
    for t in range(1, rows):
        y[t] += b @ y[t - 1]
    return dated(y, ["cpi", *REGIONS, "rate"])
