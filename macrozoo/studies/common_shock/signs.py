"""Which regions clearly fall, which clearly rise, and which could go either way."""

import pandas as pd
import xarray as xr

from macrozoo.results import SAMPLE_DIMS
from macrozoo.studies.wording import SURE


def signs(estimate: pd.Series, draws: xr.DataArray) -> pd.DataFrame:
    """Judge the sign of each region's estimated response by the posterior's draws of it.

    Args:
        estimate: The paper's estimate for each region.
        draws: The posterior of the same responses, as (chain, draw, region).

    Returns:
        A row for each region of `estimate`. `prob_negative` is the posterior probability of a fall. `sign` is
        `"falls"` or `"rises"` if the posterior clearly gives the sign that the estimate has, and else `"uncertain"`.
    """
    prob_negative = (draws < 0).mean(SAMPLE_DIMS).to_series()[estimate.index]
    prob_positive = (draws > 0).mean(SAMPLE_DIMS).to_series()[estimate.index]
    table = pd.DataFrame({"prob_negative": prob_negative, "sign": "uncertain"})
    table.loc[(estimate < 0) & (prob_negative >= SURE), "sign"] = "falls"
    table.loc[(estimate > 0) & (prob_positive >= SURE), "sign"] = "rises"
    return table
