"""Checks of what users give the Markov-switching DSGE."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import numpyro.distributions as dist
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, one_of, warn
from macrozoo.models.ms_dsge.equations import PARAMETERS, SIGMAS, SURVEYS, VARIABLES, Params, Spec


def series(data: Any, parameters: int) -> pd.DataFrame:
    names = [*VARIABLES, *SURVEYS]
    if isinstance(data, pd.DataFrame):
        if missing := [name for name in names if name not in data.columns]:
            raise InputError(f"data has no column {listing(missing)}. It needs {listing(names)}.")
        data = data[names]
    data = checks.time_series(data, "data")
    if len(data) < parameters + 2:
        raise InputError(
            f"The sample is too short: data has {len(data)} rows, and {parameters} parameters need at least "
            f"{parameters + 2}."
        )
    checks.refuse_constant(data, "data")
    checks.refuse_duplicated(data[list(VARIABLES)], "data")
    size = np.sqrt((data**2).mean())
    if size.drop("depreciation").max() > 30 * size.min():
        warn(
            f"{size.drop('depreciation').idxmax()!r} is far larger than {size.idxmin()!r}. Are all columns in "
            f"percent, or all in fractions?"
        )
    return data


def bounds(changes: Mapping[str, Any] | None) -> dict[str, tuple[float, float, float]]:
    found = {}
    for name, triple in (PARAMETERS | dict(changes or {})).items():
        if name in (*SIGMAS, "stay") or (name == "alpha" and triple is None):
            raise InputError(f"{name!r} cannot be changed through parameters=.")
        if triple is not None:
            numeric = np.shape(triple) == (3,) and all(isinstance(value, numbers.Real) for value in triple)
            if not numeric or not triple[0] <= triple[1] <= triple[2] or triple[0] == triple[2]:
                raise InputError(f"parameters[{name!r}] must be (lower bound, start, upper bound), not {triple!r}.")
            found[name] = (float(triple[0]), float(triple[1]), float(triple[2]))
    return found


def priors(given: Mapping[str, Any] | None, spec: Spec) -> dict[str, Any]:
    for name, prior in (given or {}).items():
        one_of(name, [*spec.names, *SIGMAS, "stay"], "parameter")
        shapes = [(), (2,)] if name == "stay" or (name in spec.switching and name != spec.order_by) else [()]
        if not isinstance(prior, dist.Distribution) or prior.shape() not in shapes:
            raise InputError(
                f"The prior of {name!r} must be a NumPyro distribution of shape {' or '.join(map(str, shapes))}."
            )
    return dict(given or {})


def describe(prior: Any) -> str:
    """A distribution and its arguments, for the record."""
    parts = {name: getattr(prior, name, None) for name in (*prior.arg_constraints, "base_dist")}
    shown = {
        k: describe(v) if isinstance(v, dist.Distribution) else np.asarray(v).tolist()
        for k, v in parts.items()
        if v is not None
    }
    return f"{type(prior).__name__}({', '.join(f'{name}={value}' for name, value in shown.items())})"


def values(params: Params, spec: Spec, *, solving: bool = False) -> dict[str, np.ndarray]:
    """Parameters as float arrays of the right shapes."""
    if not isinstance(params, Mapping | pd.Series):
        raise InputError(f"params must map each parameter to its value, not be a {type(params).__name__}.")
    given = {str(name): value for name, value in params.items() if name != "regime_probability"}
    for name in given:
        one_of(name, [*spec.names, *SIGMAS, "stay"], "parameter")
    if solving:
        same = all(isinstance(given.get(name, 0), numbers.Real) for name in spec.names)
        given = given | dict.fromkeys(("alpha", *SIGMAS), 1.0) | ({"stay": 0.5} if same and "stay" not in given else {})
    if missing := [name for name in spec.sizes if name not in given]:
        raise InputError(f"params has no value for {listing(missing)}.")
    found = {}
    for name, size in spec.sizes.items():
        try:
            value = np.broadcast_to(np.asarray(given[name], float), (size,))
        except (TypeError, ValueError):
            wanted = (
                "one number, or one for each of the 2 regimes" if size == 2 else "one number, since it does not switch"
            )
            raise InputError(f"{name} must be {wanted}, not {given[name]!r}.") from None
        if not np.isfinite(value).all() or (name in (*SIGMAS, "alpha") and value.min() <= 0):
            raise InputError(
                f"{name} must be finite{' and positive' if name in (*SIGMAS, 'alpha') else ''}, not {given[name]!r}."
            )
        if name == "stay" and not ((value >= 0) & (value <= 1)).all():
            raise InputError(f"stay holds probabilities, which lie between 0 and 1, not {given[name]!r}.")
        found[name] = value.squeeze()
    return found
