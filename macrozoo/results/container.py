"""What a result is: groups of labelled arrays, and attributes that say where they came from."""

import contextlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.errors import InputError

FORMAT = 1
SAMPLE_DIMS = ("chain", "draw")

Result = Any
"""``arviz.InferenceData`` (ArviZ 0.23), ``xarray.DataTree`` (ArviZ 1.x) or an `Estimate`."""

Labels: TypeAlias = Sequence[Any] | pd.Index | np.ndarray
"""The labels along one dimension."""


@dataclass(frozen=True, repr=False)
class Estimate:
    """A classical estimate, which the analysis functions take as they take a posterior.

    Attributes:
        params: The estimates, named as in the model's posterior.
        stderr: Their standard errors, or NaN where the estimator has none.
        loglik: The log likelihood at the estimate, if the estimator has one.
        converged: Whether every search behind the estimate converged.
        groups: The data and whatever else analysis needs, under the names that a posterior uses.
        attrs: The model, its options as JSON, and the versions of the libraries.

    Examples:
        >>> import macrozoo as mz
        >>> panel, groups = mz.simulated_nested_panel([3, 3, 4], 60)
        >>> estimate = mz.HierarchicalFactor(panel, groups).estimate()
        >>> estimate.params["share"].dims
        ('unit', 'component')
    """

    params: xr.Dataset
    stderr: xr.Dataset
    loglik: float | None = None
    converged: bool = True
    groups: Mapping[str, xr.Dataset] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        status = "converged" if self.converged else "not converged"
        if self.loglik is not None:
            status += f", log likelihood {self.loglik:.3f}"
        return f"{self.attrs.get('model', 'Model')} estimate ({status})\n{self.params.data_vars!r}"


def dataset(
    values: Mapping[str, Any], dims: Mapping[str, Sequence[str]], coords: Mapping[str, Labels], *, sampled: bool = False
) -> xr.Dataset:
    """Label arrays without copying them. ``sampled`` arrays have leading chain and draw axes.

    An array that ``dims`` does not name gets dimensions of its own, and a dimension with no ``coords`` is numbered.
    """
    leading = SAMPLE_DIMS if sampled else ()
    variables = {}
    for name, value in values.items():
        array = np.asarray(value)
        numbered = [f"{name}_dim_{axis}" for axis in range(array.ndim - len(leading))]
        variables[name] = ((*leading, *dims.get(name, numbered)), array)
    data = xr.Dataset(variables)
    labels = {dim: _as_array(coords.get(str(dim), np.arange(size))) for dim, size in data.sizes.items()}
    return data.assign_coords(labels)


def _as_array(labels: Labels) -> np.ndarray:
    """Text labels become an array of strings, which NetCDF can store, and not one of Python objects."""
    if isinstance(labels, pd.Index) and labels.dtype.kind == "O":
        return np.asarray(labels.tolist())
    return np.asarray(labels)


def provenance(model: str, options: Mapping[str, Any], **extra: Any) -> dict[str, Any]:
    """The attributes of a result: the model, its options as JSON, and library versions."""
    versions = {}
    for name in ("macrozoo", "jax", "numpyro", "arviz", "numpy"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[f"{name}_version"] = metadata.version(name)
    return {"macrozoo_format": FORMAT, "model": model, "options": json.dumps(options), **versions, **extra}


def groups_of(result: Result) -> dict[str, xr.Dataset]:
    """Every group of a result, as plain datasets."""
    if isinstance(result, Estimate):
        return {"params": result.params, "stderr": result.stderr, **result.groups}
    if isinstance(result, xr.DataTree):
        return {name: node.to_dataset() for name, node in result.children.items()}
    if type(result).__name__ == "InferenceData":
        return {name: result[name] for name in result.groups()}
    raise InputError(f"Expected the result of fit(), estimate() or load(), not a {type(result).__name__}.")


def group(result: Result, name: str) -> xr.Dataset:
    """One group of a result, which is empty if the result has none of that name."""
    return groups_of(result).get(name, xr.Dataset())


def parameters(result: Result) -> xr.Dataset:
    """The posterior, or an estimate's parameters."""
    return group(result, "params" if isinstance(result, Estimate) else "posterior")


def attributes(result: Result) -> dict[str, Any]:
    """A result's attributes. ArviZ's selections can drop the container's, so the posterior keeps a copy."""
    return {**parameters(result).attrs, **result.attrs}


def options(result: Result) -> dict[str, Any]:
    """The options of the model that gave a result."""
    return json.loads(attributes(result).get("options", "{}"))


def describe(result: Result) -> str:
    """The attributes, and each group's variables with their sizes."""
    lines = [f"{key}: {value}" for key, value in attributes(result).items()]
    for name, data in groups_of(result).items():
        lines.append(f"{name}:")
        for variable, array in data.items():
            sizes = ", ".join(f"{dim}: {size}" for dim, size in array.sizes.items())
            lines.append(f"  {variable}({sizes})")
    return "\n".join(lines)
