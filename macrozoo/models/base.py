"""What all models share: immutability, the checks of ``fit``'s arguments, and the labelling of draws."""

import contextlib
import functools
import hashlib
import inspect
import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, ParamSpec

import numpy as np
import xarray as xr

from macrozoo import mixing, results
from macrozoo.errors import one_of, warn, whole_number
from macrozoo.inference import checkpoints, devices
from macrozoo.inference.precision import float64
from macrozoo.results import Result

P = ParamSpec("P")
Folder = str | os.PathLike[str] | None
Draws = dict[str, dict[str, Any]]
"""Arrays (chain, draw, ...) by group and name."""


class Run(NamedTuple):
    draws: int
    chains: int
    warmup: int
    seed: int
    progress: bool


def fitting(fit: Callable[P, Result]) -> Callable[P, Result]:
    """Run a ``fit`` method in float64, on its ``device`` and with its ``checkpoint``."""

    @functools.wraps(fit)
    def scoped(*args: P.args, **kwargs: P.kwargs) -> Result:
        call = inspect.signature(fit).bind(*args, **kwargs)
        call.apply_defaults()
        model, device, folder, _ = (call.arguments.pop(name) for name in ("self", "device", "checkpoint", "progress"))
        with contextlib.ExitStack() as stack:
            stack.enter_context(devices.on_device(device))
            if folder is not None:
                stack.enter_context(checkpoints.keeping(Path(folder).expanduser(), model._fingerprint(call.arguments)))
            return fit(*args, **kwargs)

    return float64(scoped)


class Model:
    """A subclass sets its attributes once, with ``_set``, and describes its result with the members below.

    ``main_parameters`` are the variables whose mixing ``fit`` checks, and ``remedy`` is its advice if they fail.
    """

    samplers: ClassVar[Sequence[str]]
    main_parameters: Sequence[str] = ()
    remedy: ClassVar[str] = "Take more draws, or a longer warm-up."
    dims: Mapping[str, Sequence[str]]

    def _set(self, **values: Any) -> None:
        self.__dict__.update(values)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one to change {name!r}.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _coords(self) -> dict[str, Any]:
        raise NotImplementedError

    def _options(self) -> dict[str, Any]:
        raise NotImplementedError

    def _data_groups(self) -> dict[str, xr.Dataset]:
        """``observed_data`` and ``constant_data``."""
        raise NotImplementedError

    def _fingerprint(self, settings: Mapping[str, Any]) -> str:
        digest = hashlib.sha256(repr((self._attrs(), dict(settings))).encode())
        for group in self._data_groups().values():
            for name, array in group.variables.items():
                digest.update(repr((name, array.values.tolist())).encode())
        return digest.hexdigest()[:16]

    def _label(self, values: Mapping[str, Any], *, sampled: bool = False) -> xr.Dataset:
        return results.dataset(values, self.dims, self._coords(), sampled=sampled)

    def _sampler(self, sampler: str | None) -> str:
        return self.samplers[0] if sampler is None else one_of(sampler, self.samplers, "sampler")

    @staticmethod
    def _run(draws: int, chains: int, warmup: int | None, seed: int, progress: bool, default_warmup: int) -> Run:
        return Run(
            whole_number(draws, "draws"),
            whole_number(chains, "chains"),
            default_warmup if warmup is None else whole_number(warmup, "warmup", 0),
            whole_number(seed, "seed", 0),
            bool(progress),
        )

    def _attrs(self, **extra: Any) -> dict[str, Any]:
        return results.provenance(type(self).__name__, self._options(), **extra)

    def _result(
        self, draws: Draws, constants: Mapping[str, Any] | None = None, *, independent: bool = False, **attrs: Any
    ) -> Result:
        """Label the draws and, unless they are ``independent``, warn if the chains have not mixed."""
        result = self._unchecked_result(draws, constants, independent_draws=int(independent), **attrs)
        diverging = np.mean(draws.get("sample_stats", {}).get("diverging", 0))
        if diverging > 0.01:
            warn(f"{diverging:.1%} of the draws diverged, so the posterior may be biased. Try a longer warm-up.")
        if not (verdict := mixing.verdict(result)).mixed:
            warn(f"{verdict.text} {self.remedy} mz.diagnostics(result) has the table.")
        return result

    def _unchecked_result(self, draws: Draws, constants: Mapping[str, Any] | None = None, **attrs: Any) -> Result:
        groups = self._data_groups()
        groups["constant_data"] = groups["constant_data"].merge(
            self._label(constants or {}), join="exact", compat="equals"
        )
        for name, values in draws.items():
            # The likelihood is joint over a period's or an observation's variables, so it has the first axis only.
            dims = {"y": self.dims["y"][:1]} if name == "log_likelihood" else self.dims
            groups[name] = results.dataset(values, dims, self._coords(), sampled=True)
        main = [name for name in self.main_parameters if name in draws["posterior"]]
        return results.build(groups, self._attrs(main_parameters=json.dumps(main), **attrs))
