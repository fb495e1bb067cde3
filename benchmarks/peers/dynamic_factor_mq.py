"""Fit statsmodels' DynamicFactorMQ to the benchmark's panel in at most 8 GB, and print the seconds taken."""

import resource
import sys
import time
from pathlib import Path

from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

sys.path.append(str(Path(__file__).parents[1]))
from factors import _model

model = _model()
panel = model._data.to_period("Q")
blocks = {unit: ["national", group] for unit, group in model._groups.items()}
resource.setrlimit(resource.RLIMIT_AS, (8 * 10**9, 8 * 10**9))
start = time.perf_counter()
DynamicFactorMQ(panel, factors=blocks, factor_orders=2).fit(disp=False)
print(time.perf_counter() - start)
