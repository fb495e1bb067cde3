"""Local projections (Jordà 2005), augmented with lags (Montiel Olea and Plagborg-Møller 2021).

For each horizon h, every series y is regressed on the shock's series x:

    y(t+h) = β_h x(t) + γ_h'w(t) + ξ(t+h).

The controls w(t) hold the lags of all series, so what they leave of x(t) is an innovation. Its products with ξ(t+h) are
then uncorrelated over time, although ξ is not, and the errors need no correction for autocorrelation.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Bool, Float
from scipy import stats

from macrozoo.analysis import robust_slopes
from macrozoo.analysis.bands import band_levels
from macrozoo.data_loaders import checks, periods
from macrozoo.data_loaders.instruments import by_period
from macrozoo.errors import InputError, counted, listing, one_of, real_number, warn, whole_number
from macrozoo.identification.strength import WEAK
from macrozoo.inference.var import design, largest_root
from macrozoo.language import Phrase, say
from macrozoo.results.views.series import Choice, choose

DATES_A_REGRESSOR = 3
AUTOCORRELATED_T = 3
PERSISTENT_ROOT = 0.97
LAST_SHORT_HORIZON = 6


class Regressors(NamedTuple):
    """The right-hand side of every horizon's regression, with a row for each date of the data.

    Without an external instrument, the shock's series is its own. A value is NaN where it is not known.
    """

    shock: pd.Series
    instrument: pd.Series
    controls: Float[np.ndarray, "date control"]

    def usable(self, horizon: int) -> Bool[np.ndarray, " date"]:
        """Mark the dates on which all of these are known, and whose outcome ``horizon`` periods later is too."""
        is_known = self.instrument.notna().to_numpy() & ~np.isnan(self.controls).any(axis=1)
        return is_known & (np.arange(len(is_known)) + horizon < len(is_known))


def local_projections(
    data: pd.DataFrame,
    shock: str,
    horizon: int,
    lags: int,
    instrument: pd.Series | None = None,
    *,
    size: float = 1.0,
    levels: Sequence[float] = (0.9,),
    variables: Choice = None,
    cumulative: bool = False,
    exog: pd.DataFrame | None = None,
    instrument_lags: int = 0,
    errors: str = "HC3",
) -> xr.DataArray:
    """Estimate the responses to a shock by a regression for each horizon, as a check of a VAR (Jordà 2005).

    Each series at t + h is regressed on ``shock`` at t, a constant, and all series at t − 1, …, t − ``lags``. That is
    the lag-augmented projection of a VAR with the same ``lags`` (Montiel Olea and Plagborg-Møller 2021), so add no
    further lag. Each horizon uses all the dates that it can. Where series are very persistent, long responses are
    biased toward zero, and their bands cover less than they should, which gives a warning.

    Args:
        data: A row for each date and a column for each series.
        shock: The column that the shock moves. Without an instrument the columns before it are controls at t as well,
            so the impact is that of a recursive VAR. Put a series that is itself a measured shock first.
        horizon: The last horizon. Horizon 0 is the impact.
        lags: How many lags of every series are controls.
        instrument: A Series by date, which instruments ``shock`` (Stock and Watson 2018). The columns' order then does
            not matter. It may cover part of the sample, and events dated by day are summed within each period.
        size: The move of ``shock`` on impact. Give `irf_bands` the same one, to compare a VAR's responses.
        levels: The bands' probabilities.
        variables: The series to keep, by default all. The others are still controls.
        cumulative: Whether to sum the responses over the horizons, by projecting y(t) + … + y(t+h).
        exog: Further controls at t, such as a trend. They are matched to the data by period.
        instrument_lags: How many lags of the instrument are controls. Use some if it is autocorrelated.
        errors: The form of the heteroskedasticity-robust errors: ``"HC0"``, ``"HC1"``, ``"HC2"`` or ``"HC3"``.

    Returns:
        The responses in the series' own units, as (quantile, horizon, variable). The quantile 0.5 is the estimate, and
        the others are the ends of normal bands. The coordinate ``stderr`` (horizon, variable) has the standard errors,
        and ``observations`` (horizon) the number of dates used. With an instrument, ``first_stage_F`` (horizon) is its
        squared t statistic, with the same form of errors. A value below 10 gives a warning.

    Raises:
        InputError: If the data have gaps, the dates are too few for the regressors, the instrument does not fit the
            data's dates, or the controls leave nothing of the shock or of the instrument.

    Examples:
        A rise of one point in the interest rate lowers GDP growth in the next year.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> projected = mz.local_projections(data, "rate", horizon=4, lags=1)
        >>> projected.dims
        ('quantile', 'horizon', 'variable')
        >>> next_year = projected.sel(quantile=0.5, horizon=1, variable="gdp")
        >>> round(next_year.item(), 1), round(next_year["stderr"].item(), 1)
        (-0.7, 0.5)
    """
    horizon = whole_number(horizon, "horizon", 0)
    lags = whole_number(lags, "lags")
    instrument_lags = whole_number(instrument_lags, "instrument_lags", 0)
    size = _checked_size(size)
    errors = one_of(errors, robust_slopes.ERROR_FORMS, "form of errors")
    chances = band_levels([real_number(level, "A band's probability") for level in np.ravel(levels).tolist()])
    if instrument is None and instrument_lags:
        raise InputError("instrument_lags needs an instrument. Give one, or leave instrument_lags out.")

    given = checks.numeric_table(data, "data")
    data = checks.time_series(given, "data")
    checks.refuse_constant(data, "data")
    checks.refuse_duplicated(data, "data")
    names = list(data.columns)
    shock = one_of(shock, names, "shock")
    outcomes = data.iloc[:, choose(variables, names, "variable")]

    controls = [data.shift(lag) for lag in range(1, lags + 1)]
    if exog is not None:
        controls.append(_matched_exog(exog, data.index, given.index))
    if instrument is None:
        matched = data[shock]
        controls.append(data.iloc[:, : names.index(shock)])
    else:
        matched = _matched_instrument(instrument, data.index)
        controls += [matched.shift(lag) for lag in range(1, instrument_lags + 1)]
    regressors = Regressors(data[shock], matched, np.column_stack(controls))
    _check_enough_dates(regressors, horizon)

    regressions = [_regression(regressors, outcomes.to_numpy(), step, cumulative) for step in range(horizon + 1)]
    projected = _labelled_bands(regressions, errors, size, chances, list(outcomes.columns))
    if horizon > LAST_SHORT_HORIZON:
        _warn_if_persistent(data, lags)
    if instrument is None:
        return projected

    strength = np.array([robust_slopes.first_stage_f(regression, errors) for regression in regressions])
    _warn_if_weak(strength, regressors)
    if not instrument_lags:
        _warn_if_autocorrelated(matched)
    return projected.assign_coords(first_stage_F=("horizon", strength))


def _checked_size(size: float | None) -> float:
    if size is None:
        raise InputError(
            "A local projection has no shock of one standard deviation. Give size a number, which is the move of the "
            "shock's series on impact, and give the VAR's responses the same size."
        )
    return real_number(size, "size")


def _matched_exog(exog: pd.DataFrame, dates: pd.Index, labels: pd.Index) -> pd.DataFrame:
    """Match ``exog`` with the data's dates, which the user gave as ``labels``."""
    given = checks.numeric_table(exog, "exog", missing=True)
    given = given.set_axis(periods.dated_like(given.index, labels, "exog"))
    return periods.covering(given, dates, "exog", "the data's dates")


def _matched_instrument(instrument: pd.Series, dates: pd.Index) -> pd.Series:
    if isinstance(instrument, str):
        raise InputError(
            f"instrument must be a Series by date, not a name. Pass the column {instrument!r} itself, and leave it out "
            "of data."
        )
    matched = by_period(instrument, dates)
    if matched.shape[1] > 1:
        raise InputError(
            f"A local projection takes one instrument, and was given {listing(matched.columns)}. Pass one column."
        )
    return matched.iloc[:, 0]


def _check_enough_dates(regressors: Regressors, horizon: int) -> None:
    """Look at the last horizon, which has the fewest dates."""
    dates = int(regressors.usable(horizon).sum())
    count = regressors.controls.shape[1] + 2  # The two are the shock's series and the constant.
    problem = Phrase(
        "At horizon {horizon} the projection has {dates} for {count} regressors",
        horizon=horizon,
        dates=counted(dates, "date"),
        count=count,
    )
    advice = Phrase("Use fewer lags or series, or a shorter horizon.")
    if dates <= count:
        raise InputError(f"{problem}, which is too few. {advice}")
    if dates < DATES_A_REGRESSOR * count:
        warn(
            say(
                "{problem}. With fewer than {least} for each, its bands are unreliable. {advice}",
                problem=problem,
                least=DATES_A_REGRESSOR,
                advice=advice,
            )
        )


def _regression(
    regressors: Regressors, series: Float[np.ndarray, "date outcome"], horizon: int, cumulative: bool
) -> robust_slopes.Partialled:
    """Set up one horizon's regression, and refuse it if nothing is left to measure the response by."""
    rows = np.flatnonzero(regressors.usable(horizon))
    steps = range(horizon + 1) if cumulative else [horizon]
    regression = robust_slopes.partial_out(
        controls=regressors.controls[rows],
        outcomes=np.sum([series[rows + step] for step in steps], axis=0),
        regressor=regressors.shock.to_numpy()[rows],
        instrument=regressors.instrument.to_numpy()[rows],
    )

    first, last = map(checks.show, regressors.shock.index[rows[[0, -1]]])
    where = f"At horizon {horizon}, which uses the dates from {first} to {last},"
    advice = "Use a shorter horizon." if horizon else "Choose another series, or leave out the control that repeats it."
    for name, left in (
        (regressors.shock.name, regression.regressor),
        (regressors.instrument.name, regression.instrument),
    ):
        if not left.any():
            raise InputError(f"{where} {name!r} is constant or the controls explain it exactly. {advice}")
    if robust_slopes.rests_on_one_date(regression):
        raise InputError(
            f"{where} {regressors.instrument.name!r} moves on one date only, so the response has no standard error. "
            "Use a series with more events, or a horizon short enough to keep them."
        )
    return regression


def _labelled_bands(
    regressions: Sequence[robust_slopes.Partialled], errors: str, size: float, chances: list[float], names: list[str]
) -> xr.DataArray:
    """Estimate each horizon's regression, and put normal bands around the responses."""
    found = [robust_slopes.slopes(regression, errors) for regression in regressions]
    estimate = size * np.array([each.estimate for each in found])
    stderr = abs(size) * np.array([each.stderr for each in found])
    values = estimate + np.multiply.outer(stats.norm.ppf(chances), stderr)
    coords = {
        "quantile": chances,
        "horizon": np.arange(len(regressions)),
        "variable": names,
        "stderr": (("horizon", "variable"), stderr),
        "observations": ("horizon", [len(regression.outcomes) for regression in regressions]),
    }
    return xr.DataArray(values, coords, ("quantile", "horizon", "variable"), "response", {"centre": "estimate"})


def _warn_if_persistent(data: pd.DataFrame, lags: int) -> None:
    """Persistence is judged by the largest root of the least-squares VAR of the standardised series."""
    y, x = design(stats.zscore(data.to_numpy()), lags)
    coef = np.linalg.lstsq(x, y, rcond=None)[0][:-1]
    root = largest_root(coef.reshape(lags, data.shape[1], -1).swapaxes(1, 2))
    if root > PERSISTENT_ROOT:
        warn(
            say(
                "The series are very persistent, with a root of {root:.3f}. Beyond about {horizon} periods the "
                "projections are then biased toward zero: in simulations of 396 months, 90% bands covered 81 to 84%.",
                root=root,
                horizon=LAST_SHORT_HORIZON,
            )
        )


def _warn_if_weak(strength: Float[np.ndarray, " horizon"], regressors: Regressors) -> None:
    """Longer horizons lose the last dates, so an instrument can be weak at those alone."""
    weak = np.flatnonzero(strength < WEAK)
    if not len(weak):
        return
    where = say("at every horizon")
    if len(weak) < len(strength):
        where = say(
            "at {count} of {total} horizons, of which the first is {first}",
            count=len(weak),
            total=len(strength),
            first=weak[0],
        )
    warn(
        say(
            "The instrument {instrument!r} is weak for {shock!r}: its first-stage F is below {limit} {where}, and as "
            "low as {least:.3g}. The responses and bands there are unreliable.",
            instrument=regressors.instrument.name,
            shock=regressors.shock.name,
            limit=WEAK,
            where=where,
            least=strength.min(),
        )
    )


def _warn_if_autocorrelated(instrument: pd.Series) -> None:
    """The errors assume that the instrument is a surprise. The test of that is robust to heteroskedasticity."""
    centred = instrument - instrument.mean()
    products = (centred * centred.shift()).dropna().to_numpy()
    if abs(products.sum()) > AUTOCORRELATED_T * np.linalg.norm(products):
        correlation = products.mean() / centred.var(ddof=0)
        warn(
            say(
                "The instrument {instrument!r} has an autocorrelation of {correlation:.2f}, and the bands assume "
                "none. Control for its past with instrument_lags=1 or more.",
                instrument=instrument.name,
                correlation=correlation,
            )
        )
