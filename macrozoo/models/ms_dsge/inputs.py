"""Checks of what users give the Markov-switching DSGE."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import numpyro.distributions as dist
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.polars_tables import as_pandas
from macrozoo.errors import InputError, listing, one_of, real_number, warn
from macrozoo.language import say
from macrozoo.models.ms_dsge.equations import COEFFICIENTS, SIGMAS, SURVEYS, VARIABLES, Bounds, Params
from macrozoo.models.ms_dsge.specification import Specification, matrices_use_alpha


def check_data(data: Any, parameters: int) -> pd.DataFrame:
    """Return the six columns that the model uses, if they are long enough for so many parameters."""
    columns = [*VARIABLES, *SURVEYS]
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        missing = [name for name in columns if name not in data.columns]
        if missing:
            raise InputError(f"data has no column {listing(missing)}. It needs {listing(columns)}.")
        data = data[columns]
    data = checks.time_series(data, "data")
    if len(data) < parameters + 2:
        raise InputError(
            f"The sample is too short: data has {len(data)} rows, and {parameters} parameters need at least "
            f"{parameters + 2}."
        )
    checks.refuse_constant(data, "data")
    checks.refuse_duplicated(data[list(VARIABLES)], "data")
    _warn_of_mixed_units(data)
    return data


def _warn_of_mixed_units(data: pd.DataFrame) -> None:
    sizes = np.sqrt((data**2).mean())
    others = sizes.drop("depreciation")  # an exchange rate may well move far more than the rest
    if others.max() > 30 * sizes.min():
        warn(
            say(
                "{largest!r} is far larger than {smallest!r}. Are all columns in percent, or all in fractions?",
                largest=others.idxmax(),
                smallest=sizes.idxmin(),
            )
        )


def check_bounds(changes: Mapping[str, Any] | None) -> dict[str, Bounds]:
    """Return the bounds of every coefficient: the paper's, with the user's changes. None drops a coefficient."""
    bounds = {}
    for name, given in (COEFFICIENTS | dict(changes or {})).items():
        if name in (*SIGMAS, "stay") or (name == "alpha" and given is None):
            raise InputError(f"{name!r} cannot be changed through parameters=.")
        if given is None:
            continue
        if not _are_bounds(given):
            raise InputError(f"parameters[{name!r}] must be (lower bound, start, upper bound), not {given!r}.")
        bounds[name] = Bounds(*map(float, given))
    return bounds


def _are_bounds(given: Any) -> bool:
    if np.shape(given) != (3,) or not all(isinstance(value, numbers.Real) for value in given):
        return False
    low, start, high = given
    return low <= start <= high and low < high


def check_switching(switching: Iterable[str], coefficients: Iterable[str]) -> tuple[str, ...]:
    """Return the names of the switching parameters, without repeats. A single name may be given as it is."""
    if isinstance(switching, str):
        switching = [switching]
    choices = [*coefficients, *SIGMAS]
    return tuple(dict.fromkeys(one_of(name, choices, "parameter") for name in switching))


def check_sigma_floor(sigma_floor: float) -> float:
    """Return the floor on the ratio of a switching σ's values, if it lies strictly between 0 and 1."""
    if real_number(sigma_floor, "sigma_floor", above=0) >= 1:
        raise InputError(f"sigma_floor must lie between 0 and 1, not {sigma_floor}.")
    return float(sigma_floor)


def check_priors(priors: Mapping[str, Any] | None, spec: Specification) -> dict[str, dist.Distribution]:
    """Return the user's priors. A parameter with two values may have a prior for each, unless it names the regimes."""
    priors = dict(priors or {})
    for name, prior in priors.items():
        _require_parameter(name, spec)
        shapes: list[tuple[int, ...]] = [()]
        if name == "stay" or (name in spec.switching and name != spec.order_by):
            shapes.append((2,))
        if not isinstance(prior, dist.Distribution) or prior.shape() not in shapes:
            raise InputError(
                f"The prior of {name!r} must be a NumPyro distribution of shape {' or '.join(map(str, shapes))}."
            )
    return priors


def _require_parameter(name: str, spec: Specification) -> None:
    one_of(name, [*spec.coefficients, *SIGMAS, "stay"], "parameter")


def check_params(params: Params, spec: Specification) -> dict[str, np.ndarray]:
    """Return every parameter as floats: a pair if it switches, and otherwise one number."""
    given = _by_name(params, spec)
    missing = [name for name in spec.sizes if name not in given]
    if missing:
        raise InputError(f"params has no value for {listing(missing)}.")
    return {name: _check_value(name, given[name], size) for name, size in spec.sizes.items()}


def check_params_to_solve(params: Params, spec: Specification) -> dict[str, np.ndarray]:
    """Do as `check_params`, but put placeholders for the parameters on which the solution does not depend."""
    given = _by_name(params, spec)
    given |= dict.fromkeys(SIGMAS, 1.0)
    if not matrices_use_alpha(spec):
        given["alpha"] = 1.0
    regimes_are_alike = all(isinstance(given.get(name, 0), numbers.Real) for name in spec.coefficients)
    if regimes_are_alike:
        given.setdefault("stay", 0.5)
    return check_params(given, spec)


def _by_name(params: Params, spec: Specification) -> dict[str, Any]:
    """The values as a dict. A posterior holds `regime_probability` beside its parameters, so that is passed over."""
    params = checks.as_series(params, "params")
    if not isinstance(params, Mapping | pd.Series):
        raise InputError(f"params must map each parameter to its value, not be a {type(params).__name__}.")
    given = {str(name): value for name, value in params.items() if name != "regime_probability"}
    for name in given:
        _require_parameter(name, spec)
    return given


def _check_value(name: str, given: Any, size: int) -> np.ndarray:
    try:
        value = np.broadcast_to(np.asarray(given, float), (size,))
    except (TypeError, ValueError):
        if size == 2:
            raise InputError(f"{name} must be one number, or one for each of the 2 regimes, not {given!r}.") from None
        raise InputError(f"{name} must be one number, since it does not switch, not {given!r}.") from None

    is_finite = np.isfinite(value).all()
    if name in (*SIGMAS, "alpha") and not (is_finite and value.min() > 0):
        raise InputError(f"{name} must be finite and positive, not {given!r}.")
    if not is_finite:
        raise InputError(f"{name} must be finite, not {given!r}.")
    if name == "stay" and (value.min() < 0 or value.max() > 1):
        raise InputError(f"stay holds probabilities, which lie between 0 and 1, not {given!r}.")
    return value.squeeze()
