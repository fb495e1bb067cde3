"""Each function of a result on 31 variables, 12 lags and 4,000 draws: ``python benchmarks/toolkit.py [DATA.csv
POLICY]``.
"""

import sys
import warnings

from regional_policy import simulated_series
from timing import Figures, once, peak_gb

import macrozoo as mz


def toolkit(data: str | None = None, policy: str = "s29") -> Figures:
    """Seconds of each first call."""
    warnings.simplefilter("ignore", mz.MacrozooWarning)
    table = simulated_series(176, 31) if data is None else mz.read_table(data)
    model = mz.SVAR(table, 12, mz.regional_blocks(table.columns[:27]))
    fit = model.fit(progress=False)
    (first, *_, output, prices, _, _) = table.columns
    calls = {
        "variance_shares": lambda: mz.variance_shares(fit, 48, policy),
        "structural_shocks": lambda: mz.structural_shocks(fit),
        "historical_decomposition": lambda: mz.historical_decomposition(fit, [policy, output, prices]),
        "counterfactual": lambda: mz.counterfactual(fit, policy),
        "forecast": lambda: mz.forecast(fit, 24),
        "conditional_forecast": lambda: mz.forecast(fit, 24, {policy: [table[policy].iloc[-1]] * 12}, shocks=policy),
        "sign_restrictions": lambda: mz.sign_restrictions(
            fit, {policy: {policy: ("+", range(6)), prices: ("-", range(6)), first: 0}}, progress=False
        ),
        "marginal_likelihood": lambda: mz.marginal_likelihood(fit),
        "tune": model.tune,
        "compare": lambda: mz.compare({"model": fit}),
    }
    return {name: once(call) for name, call in calls.items()} | {"peak_gb": peak_gb()}


CASES = [toolkit]

if __name__ == "__main__":
    print({name: round(value, 2) for name, value in toolkit(*sys.argv[1:]).items()})
