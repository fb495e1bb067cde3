"""Build, save and load results. This is the only module that knows which ArviZ is installed."""

import contextlib
import functools
import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.errors import InputError
from macrozoo.files import claim, replacing

__all__ = ["Estimate", "load", "save"]

FORMAT = 1
SAMPLE_DIMS = ("chain", "draw")

Result = Any
"""``arviz.InferenceData`` (ArviZ 0.23), ``xarray.DataTree`` (ArviZ 1.x) or an :class:`Estimate`."""


@dataclass(frozen=True, repr=False)
class Estimate:
    """A classical estimate. ``params`` and ``stderr`` are named as in the model's posterior.

    ``groups`` holds the data and whatever else analysis needs, by the names that a posterior uses.
    """

    params: xr.Dataset
    stderr: xr.Dataset
    loglik: float | None = None
    converged: bool = True
    groups: Mapping[str, xr.Dataset] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        fit = "" if self.loglik is None else f", log likelihood {self.loglik:.3f}"
        head = f"{self.attrs.get('model', 'Model')} estimate ({'' if self.converged else 'not '}converged{fit})"
        return f"{head}\n{self.params.data_vars!r}"


def _arviz() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.x on import
        import arviz
    return arviz


@functools.cache
def _allow_a_dimension_named_variable() -> None:
    """Let ArviZ 1.x summarise a result with a dimension called ``variable``.

    Its tables go through ``Dataset.to_stacked_array``, which adds a level of that name and fails on the clash.
    This picks another name for the level in that case alone, so only calls that would raise are changed.
    """
    original = xr.Dataset.to_stacked_array

    @functools.wraps(original)
    def stack(
        data: xr.Dataset, new_dim: Any, sample_dims: Any, variable_dim: Any = "variable", name: Any = None
    ) -> Any:
        clash = variable_dim == "variable" and "variable" in data.dims
        return original(data, new_dim, sample_dims, "data_variable" if clash else variable_dim, name)

    xr.Dataset.to_stacked_array = stack  # type: ignore[method-assign, assignment]


def dataset(
    values: Mapping[str, Any], dims: Mapping[str, Sequence[str]], coords: Mapping[str, Any], *, sampled: bool = False
) -> xr.Dataset:
    """Label arrays without copying them. ``sampled`` arrays have leading chain and draw axes."""
    lead = SAMPLE_DIMS if sampled else ()
    variables = {}
    for name, value in values.items():
        array = np.asarray(value)
        own = dims.get(name, [f"{name}_dim_{axis}" for axis in range(array.ndim - len(lead))])
        variables[name] = ((*lead, *own), array)
    data = xr.Dataset(variables)
    labels = {dim: coords[dim] if dim in coords else np.arange(size) for dim, size in data.sizes.items()}  # type: ignore[index]
    return data.assign_coords({dim: np.asarray(_plain(label)) for dim, label in labels.items()})


def _plain(labels: Any) -> Any:
    return labels.tolist() if isinstance(labels, pd.Index) and labels.dtype.kind == "O" else labels


def provenance(model: str, options: Mapping[str, Any], **extra: Any) -> dict[str, Any]:
    """The attributes of a result: the model, its options as JSON, and library versions."""
    versions = {}
    for name in ("macrozoo", "jax", "numpyro", "arviz", "numpy"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[f"{name}_version"] = metadata.version(name)
    return {"macrozoo_format": FORMAT, "model": model, "options": json.dumps(options), **versions, **extra}


def build(groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any]) -> Result:
    """Put datasets into the installed ArviZ's container."""
    arviz = _arviz()
    groups = {name: data for name, data in groups.items() if data.variables}
    if "posterior" in groups:  # ArviZ's selections keep a group's attributes but can drop the container's
        groups["posterior"] = groups["posterior"].assign_attrs(attrs)
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(attrs=dict(attrs), **groups)
    _allow_a_dimension_named_variable()
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=dict(attrs)), **groups})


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
    """One group of a result; empty if the result has none of that name."""
    return groups_of(result).get(name, xr.Dataset())


def parameters(result: Result, *needed: str) -> xr.Dataset:
    """The posterior, or an estimate's parameters. Refuses a result that lacks a ``needed`` variable."""
    data = group(result, "params" if isinstance(result, Estimate) else "posterior")
    if missing := [name for name in needed if name not in data]:
        raise InputError(
            f"This analysis needs {', '.join(missing)}, which the result does not hold."
            + (" Fit without responses=." * ("response" in data))
        )
    return data


def attributes(result: Result) -> dict[str, Any]:
    return {**parameters(result).attrs, **result.attrs}


def options(result: Result) -> dict[str, Any]:
    return json.loads(attributes(result).get("options", "{}"))


def predates_corrections(result: Result) -> bool:
    """Whether a result was made by release 0.1, some of whose numbers were wrong (docs/results.md lists them)."""
    return attributes(result).get("macrozoo_version") == "0.1.0"


def describe(result: Result) -> str:
    """The attributes, and each group's variables with their sizes."""
    lines = [f"{key}: {value}" for key, value in attributes(result).items()]
    for name, data in groups_of(result).items():
        lines += [
            f"{name}:",
            *(f"  {key}({', '.join(f'{d}: {n}' for d, n in v.sizes.items())})" for key, v in data.items()),
        ]
    return "\n".join(lines)


def convergence(draws: xr.DataArray) -> pd.DataFrame:
    """R-hat, bulk effective sample size and the mean's Monte Carlo error, for each entry that varies.

    Entries that never move, such as restricted zeros, are left out. One chain is compared in halves.
    """
    draws = draws.transpose(*SAMPLE_DIMS, ...)
    index = draws.isel(chain=0, draw=0, drop=True).to_series().index if draws.ndim > 2 else pd.RangeIndex(1)
    values = draws.values.reshape(*draws.shape[:2], -1).astype(float)
    if len(values) == 1:
        values = values[:, : values.shape[1] // 2 * 2].reshape(2, -1, values.shape[2])
    varies = np.ptp(values, axis=(0, 1)) > 0 if values.shape[1] >= 4 else np.zeros(len(index), bool)
    if not varies.any():
        return pd.DataFrame(columns=["r_hat", "ess", "mcse"], index=index[:0], dtype=float)
    data, arviz = xr.Dataset({"x": ((*SAMPLE_DIMS, "entry"), values[..., varies])}), _arviz()
    with np.errstate(invalid="ignore", divide="ignore"):
        columns = {"r_hat": arviz.rhat(data), "ess": arviz.ess(data), "mcse": arviz.mcse(data)}
    return pd.DataFrame({name: value["x"].values for name, value in columns.items()}, index=index[varies])


def leave_one_out(result: Result) -> tuple[pd.Series, np.ndarray]:
    """ArviZ's Pareto-smoothed LOO of each observation, and its Pareto k."""
    loglik = group(result, "log_likelihood")[["y"]]
    total = loglik["y"].sum(loglik["y"].dims[2:])
    efficiency = float(np.nan_to_num(convergence(total)["ess"].mean() / total.size, nan=1))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # the caller reports the shapes, by model
        found = _arviz().loo(
            build({"posterior": total.to_dataset(), "log_likelihood": loglik}, {}), pointwise=True, reff=efficiency
        )
    values = found.elpd_i if hasattr(found, "elpd_i") else found.loo_i
    return pd.Series(values.values, loglik.indexes[loglik["y"].dims[2]]), found.pareto_k.values


def save(result: Result, path: str | os.PathLike[str]) -> Path:
    """Write a posterior or an estimate as NetCDF. An interrupted save leaves any earlier file whole."""
    groups = groups_of(result)
    attrs = {"macrozoo_format": FORMAT, **attributes(result)}
    if isinstance(result, Estimate):
        attrs |= {"kind": "estimate", "converged": int(result.converged)}
        attrs |= {} if result.loglik is None else {"loglik": result.loglik}
    with replacing(target := Path(path).expanduser()) as scratch:
        # HDF5 can crash the process on a full disk, so claim the space first.
        claim(scratch, sum(data.nbytes + 30_000 * len(data.variables) for data in groups.values()))
        xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups}).to_netcdf(scratch, engine="h5netcdf")
    return target


def load(path: str | os.PathLike[str]) -> Result:
    """Read a saved result into memory, and close the file."""
    source = Path(path).expanduser()
    if not source.is_file():
        raise InputError(f"No such file: {source}.")
    try:
        with xr.open_datatree(source, engine="h5netcdf") as tree:
            attrs = {
                str(key): value.item() if isinstance(value, np.generic) else value for key, value in tree.attrs.items()
            }
            groups = {name: node.to_dataset().load().drop_encoding() for name, node in tree.children.items()}
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{source} is not a whole NetCDF result; it may be truncated or damaged ({error}).") from error
    if attrs.get("macrozoo_format", FORMAT) > FORMAT:
        raise InputError(
            f"{source} has result format {attrs['macrozoo_format']}, and this release reads up to {FORMAT}. "
            "Upgrade macrozoo."
        )
    if not groups:
        raise InputError(f"{source} is NetCDF but holds no result.")
    if attrs.get("kind") != "estimate":
        return build(groups, attrs)
    del attrs["kind"]
    params, stderr = groups.pop("params"), groups.pop("stderr")
    return Estimate(params, stderr, attrs.pop("loglik", None), bool(attrs.pop("converged")), groups, attrs)
