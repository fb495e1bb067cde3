"""From the series to the regressions that the sampler takes, and from its coefficients back to the series' units.

Region r follows

    y_rt = c_r + Σ_{l=1..p} a_rl y_r,t−l + Σ_{l=0..p} b_rl' z_t−l + g_r' x_t + s_t e_rt,        e_rt ~ N(0, σ_r²)

where z holds the national series, x the national VAR's exogenous ones, and s_t is the size of its shocks. The
coefficients are in the order (a_r, b_r0, …, b_rp, g_r). The sampler sees each of them divided by its prior standard
deviation, and y divided by the median region's scale.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from macrozoo.errors import InputError, listing, warn
from macrozoo.inference import pooling
from macrozoo.inference.var import AnyArray, lagged
from macrozoo.language import say
from macrozoo.models.pooled_regions.inputs import usable_rows

# The prior on σ_r² is worth one row, and centred on a tenth of the region's own scale: proper, and very wide.
VARIANCE_DOF = 1.0
VARIANCE_CENTRE = 0.1

COMPARABLE_SCALES = 10
"""A region whose scale is this many times the median region's, or that much smaller, may be in other units."""


class Panel(NamedTuple):
    """The series in their own units.

    Attributes:
        y: The regions' series, with the presample. A missing value is zero.
        used: Whether a region has both its value and its lags on a date.
        common: The regressors that all regions share, [z(t), …, z(t−p), x(t)].
        shock_scale: s_t.
        unit: The prior standard deviation of each coefficient's common mean.
        typical_scale: s_y, the median region's scale.
    """

    y: Float[AnyArray, "time region"]
    used: Bool[AnyArray, "date region"]
    common: Float[AnyArray, "date regressor"]
    shock_scale: Float[AnyArray, " date"]
    unit: Float[AnyArray, " coef"]
    typical_scale: Float[AnyArray, ""]

    @property
    def lags(self) -> int:
        """The number of lags, p."""
        return len(self.y) - len(self.used)


class Design(NamedTuple):
    """All that a fit needs."""

    panel: Panel
    regressions: pooling.Regressions


def _centred(values: np.ndarray, shock_scale: np.ndarray) -> np.ndarray:
    """Take out each column's weighted mean and divide the rows by s_t. That integrates out a flat intercept."""
    return (values - np.average(values, axis=0, weights=shock_scale**-2)) / shock_scale[:, None]


def _own_scales(table: pd.DataFrame, lags: int, shock_scale: np.ndarray, name: str) -> np.ndarray:
    """Each series' residual standard deviation in an autoregression with a constant, on the rows that it has."""
    used = usable_rows(table, lags).to_numpy()
    scales = np.empty(table.shape[1])
    for place, series in enumerate(table.to_numpy().T):
        rows = used[:, place]
        now_and_past = _centred(lagged(series[:, None], lags, first=0)[rows], shock_scale[rows])
        now = now_and_past[:, 0]
        past = now_and_past[:, 1:]
        coefficients, *_ = np.linalg.lstsq(past, now)
        scales[place] = np.sqrt(np.sum((now - past @ coefficients) ** 2) / (len(now) - lags - 1))

    exact = scales <= 1e-9 * table.std().to_numpy()
    if exact.any():
        raise InputError(
            f"{listing(table.columns[exact])} of {name} is predicted exactly by its own lags on the dates that are "
            "used, like a trend or a constant. Leave it out."
        )
    return scales


def _warn_of_other_units(scales: pd.Series) -> None:
    ratio = scales / scales.median()
    far = ratio[(ratio > COMPARABLE_SCALES) | (ratio < 1 / COMPARABLE_SCALES)]
    if len(far):
        warn(
            say(
                "{regions} of regions moves over {times} times more or less than the median region. Pooling pulls the "
                "regions toward one response, so it needs comparable units, such as growth rates or flows per head.",
                regions=listing(far.index),
                times=COMPARABLE_SCALES,
            )
        )


def _units(lags: int, typical_scale: float, national_scales: np.ndarray, exog_scales: np.ndarray) -> np.ndarray:
    """The prior standard deviations: 1/l for a_l, (s_y/s_j)/(l + 1) for series j in b_l, and s_y/s_k for g_k."""
    own = 1 / np.arange(1, lags + 1)
    national = [typical_scale / national_scales / (lag + 1) for lag in range(lags + 1)]
    return np.concatenate([own, *national, typical_scale / exog_scales])


def _groups(lags: int, national: int, exog: int) -> np.ndarray:
    """Each coefficient's group: the own lags share a spread, as do each z_j's lags. The rest have one each."""
    own = np.zeros(lags, int)
    current = 1 + np.arange(national)
    past = np.tile(1 + national + np.arange(national), lags)
    exogenous = 1 + 2 * national + np.arange(exog)
    return np.concatenate([own, current, past, exogenous])


def _width(relative_scales: np.ndarray) -> np.ndarray:
    """√(s_r/s_y), by which the spread of a region's b and g is stretched.

    A volatile region's coefficients tend to lie further from the common mean. In simulations, a width of one made the
    bands too narrow, and a width of s_r/s_y pooled too little.
    """
    return np.sqrt(relative_scales)


def _cross_products(panel: Panel) -> Float[np.ndarray, "region column column"]:
    """Each region's [Y Z y]'[Y Z y], in the sampler's units."""
    to_sampler = np.append(panel.unit, 1) / panel.typical_scale
    products = np.empty((panel.y.shape[1], len(to_sampler), len(to_sampler)))
    for region, (series, rows) in enumerate(zip(np.transpose(panel.y), np.transpose(panel.used), strict=True)):
        columns = np.column_stack([lagged(series[:, None], panel.lags), panel.common, series[panel.lags :]])
        columns = to_sampler * _centred(columns[rows], np.asarray(panel.shock_scale)[rows])
        products[region] = columns.T @ columns
    return products


def build(regions: pd.DataFrame, national: pd.DataFrame, exog: pd.DataFrame, shock_scale: pd.Series) -> Design:
    """Set up the regressions.

    Args:
        regions: The regions' series with the presample, and NaN for gaps.
        national: The national series on the same dates.
        exog: The exogenous series, if any. Their scales come from all the national VAR's dates, since a dummy may be
            constant on the regions'.
        shock_scale: s_t after the presample.
    """
    lags = len(regions) - len(shock_scale)
    scale = shock_scale.to_numpy()
    regional_scales = _own_scales(regions, lags, scale, "regions")
    _warn_of_other_units(pd.Series(regional_scales, regions.columns))
    typical_scale = np.median(regional_scales)
    national_scales = _own_scales(national, lags, scale, "the national VAR")

    panel = Panel(
        y=regions.fillna(0).to_numpy(),
        used=usable_rows(regions, lags).to_numpy(),
        common=np.column_stack([lagged(national.to_numpy(), lags, first=0), exog.loc[shock_scale.index].to_numpy()]),
        shock_scale=scale,
        unit=_units(lags, typical_scale, national_scales, exog.std().to_numpy()),
        typical_scale=np.asarray(typical_scale),
    )

    relative_scales = regional_scales / typical_scale
    regressions = pooling.regressions(
        _cross_products(panel),
        np.transpose(panel.used),
        own=lags,
        group_of=_groups(lags, national.shape[1], exog.shape[1]),
        dof=np.sum(panel.used, axis=0) - 1.0,
        width=_width(relative_scales),
        variance_dof=VARIANCE_DOF,
        variance_scale=(VARIANCE_CENTRE * relative_scales) ** 2,
    )
    return Design(panel, regressions)
