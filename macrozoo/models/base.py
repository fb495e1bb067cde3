"""What all models share: immutability, the checks of ``fit``'s arguments, and the labelling of what they return."""

import contextlib
import functools
import hashlib
import inspect
import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, ParamSpec, Self

import numpy as np
import xarray as xr

from macrozoo import results
from macrozoo.errors import InputError, one_of, warn, whole_number
from macrozoo.inference import checkpoints, devices
from macrozoo.inference.precision import float64
from macrozoo.language import Phrase, say
from macrozoo.registry import MODELS
from macrozoo.results import Estimate, Result, mixing
from macrozoo.results.container import Labels
from macrozoo.results.stamps import data_fingerprint, stamped

P = ParamSpec("P")
Folder = str | os.PathLike[str] | None
Draws = dict[str, dict[str, Any]]
"""Arrays (chain, draw, ...) by group and name."""

MOST_DIVERGING = 0.01


class Run(NamedTuple):
    """The arguments that every ``fit`` has, once they are checked."""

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
        settings = dict(call.arguments)
        model = settings.pop("self")
        device = settings.pop("device")
        folder = settings.pop("checkpoint")
        del settings["progress"]  # what is left decides the draws
        with contextlib.ExitStack() as stack:
            stack.enter_context(devices.on_device(device))
            if folder is not None:
                stack.enter_context(checkpoints.keeping(Path(folder).expanduser(), model._fingerprint(settings)))
            return fit(*args, **kwargs)

    return float64(scoped)


def _freezing(init: Callable[..., None]) -> Callable[..., None]:
    """Make a model immutable once its own class's ``__init__`` has returned, and not when a parent's has."""

    @functools.wraps(init)
    def build(model: "Model", *args: Any, **kwargs: Any) -> None:
        init(model, *args, **kwargs)
        if type(model).__init__ is build:
            vars(model)["_frozen"] = True

    return build


class Model:
    """The base of every model, your own included.

    A subclass validates its input and sets its attributes in ``__init__``, after which it is immutable. It describes
    its result with ``dims``, `result_coords`, `result_options` and `data_groups`, and its ``fit``
    hands the draws to `build_result`.

    If the class is registered with `register_model`, functions of a result also use whichever of these it has:

    - ``marginal_likelihood(seed=)``, which returns an `Evidence`, for `compare`;
    - ``scorable_rows()`` and ``predictive_densities(row, draws, seed)``, for `rolling_scores`;
    - a static ``replicate(result, seed)``, for `posterior_predictive`.

    The first two need `from_result` as well.

    Attributes:
        dims: The dimensions of each array of the result, apart from chain and draw. The observations are ``y``.
        samplers: The names that ``fit`` takes as ``sampler``. The first is the default.
        main_parameters: The variables whose mixing is checked.
        remedy: The advice that is given if they have not mixed. Plain text is shown as it is in every language.

    Examples:
        The mean of observations with unit variance, under a flat prior:

        >>> import macrozoo as mz
        >>> import numpy as np
        >>> class Mean(mz.Model):
        ...     dims = {"y": ("observation",)}
        ...
        ...     def __init__(self, y):
        ...         self.y = np.array(y, float)
        ...
        ...     def data_groups(self):
        ...         return {"observed_data": self.labelled({"y": self.y})}
        ...
        ...     def fit(self, seed=0):
        ...         draws = np.random.default_rng(seed).normal(self.y.mean(), len(self.y) ** -0.5, size=(4, 1000))
        ...         return self.build_result({"posterior": {"mean": draws}}, independent=True)
        >>> round(Mean([1, 2, 3]).fit().posterior["mean"].mean().item(), 1)
        2.0
    """

    dims: Mapping[str, Sequence[str]]
    samplers: ClassVar[Sequence[str]]
    main_parameters: Sequence[str] = ()
    remedy: ClassVar[str] = Phrase("Take more draws, or a longer warm-up.")

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__init__" in vars(cls):
            setattr(cls, "__init__", _freezing(vars(cls)["__init__"]))  # noqa: B010 (mypy refuses the assignment)

    def __setattr__(self, name: str, value: object) -> None:
        self._refuse_change(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._refuse_change(name)
        super().__delattr__(name)

    def _refuse_change(self, name: str) -> None:
        if vars(self).get("_frozen"):
            raise AttributeError(f"{type(self).__name__} is immutable; build a new one to change {name!r}.")

    def result_coords(self) -> dict[str, Labels]:
        """The labels of each dimension. One that is left out is numbered."""
        return {}

    def result_options(self) -> dict[str, Any]:
        """The model's settings, as values that JSON can hold. The result records them."""
        return {}

    def data_groups(self) -> dict[str, xr.Dataset]:
        """The groups ``observed_data``, which holds ``y``, and ``constant_data``, which holds any other data."""
        raise NotImplementedError(f"{type(self).__name__} must define data_groups().")

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """The model that gave a result, built again from the result's data and options.

        Raises:
            InputError: If the result does not hold enough for that.
        """
        raise InputError(f"{cls.__name__} cannot be built again from its result, since it has no from_result().")

    def labelled(self, values: Mapping[str, Any], *, sampled: bool = False) -> xr.Dataset:
        """Label arrays with ``dims`` and `result_coords`.

        Args:
            values: Arrays by name.
            sampled: Whether they have leading axes for the chain and the draw.
        """
        return results.dataset(values, self.dims, self.result_coords(), sampled=sampled)

    def build_result(
        self, draws: Draws, constants: Mapping[str, Any] | None = None, *, independent: bool = False, **attrs: Any
    ) -> Result:
        """Make a posterior of some draws, and warn if its chains have not mixed.

        Args:
            draws: Arrays (chain, draw, ...) by group and name. The group ``posterior`` is needed. ``log_likelihood``
                holds ``y``, with one joint value for each label of the observations' first dimension.
            constants: Arrays to add to ``constant_data``.
            independent: Whether the draws are independent, so that there is no chain to check.
            **attrs: More attributes, such as the seed.

        Returns:
            The installed ArviZ's container.
        """
        result = self._unchecked_result(draws, constants, independent_draws=int(independent), **attrs)
        diverging = np.mean(draws.get("sample_stats", {}).get("diverging", 0))
        if diverging > MOST_DIVERGING:
            warn(
                say(
                    "{share:.1%} of the draws diverged, so the posterior may be biased. Try a longer warm-up.",
                    share=float(diverging),
                )
            )
        verdict = mixing.verdict(result)
        if not verdict.mixed:
            warn(
                say(
                    "{verdict} {remedy} mz.diagnostics(result) has the table.", verdict=verdict.text, remedy=self.remedy
                )
            )
        return result

    def build_estimate(
        self,
        params: xr.Dataset,
        stderr: xr.Dataset,
        groups: Mapping[str, xr.Dataset] | None = None,
        *,
        loglik: float | None = None,
        converged: bool = True,
        **attrs: Any,
    ) -> Estimate:
        """Make a classical estimate, with the model's data and options.

        Args:
            params: The estimates, from `labelled`.
            stderr: Their standard errors.
            groups: Groups to hold beside the data, or in their place.
            loglik: The log likelihood at the estimate.
            converged: Whether every search converged.
            **attrs: More attributes.
        """
        everything = {"params": params, **self.data_groups(), **(groups or {})}
        everything, attrs = stamped(everything, self._attrs(**attrs))
        return Estimate(everything.pop("params"), stderr, loglik, converged, everything, attrs)

    def _unchecked_result(self, draws: Draws, constants: Mapping[str, Any] | None = None, **attrs: Any) -> Result:
        groups = self.data_groups()
        data = groups.get("constant_data", xr.Dataset())
        groups["constant_data"] = data.merge(self.labelled(constants or {}), join="exact", compat="equals")
        for name, values in draws.items():
            groups[name] = results.dataset(values, self._dims_in(name), self.result_coords(), sampled=True)
        main = [name for name in self.main_parameters if name in draws["posterior"]]
        return results.build(groups, self._attrs(main_parameters=json.dumps(main), **attrs))

    def _dims_in(self, group: str) -> Mapping[str, Sequence[str]]:
        if group == "log_likelihood":  # it is joint over a period's or an observation's variables
            return {"y": self.dims["y"][:1]}
        return self.dims

    def _attrs(self, **extra: Any) -> dict[str, Any]:
        attrs = results.provenance(type(self).__name__, self.result_options(), **extra)
        attrs["data_fingerprint"] = data_fingerprint(*self.data_groups().values())
        parents = [parent.__name__ for parent in type(self).__mro__[1:] if parent.__name__ in MODELS.built_in]
        if parents:
            attrs["model_parents"] = json.dumps(parents)
        return attrs

    def _fingerprint(self, settings: Mapping[str, Any]) -> str:
        """A text that changes with anything that would change the draws, so that no other fit's checkpoint is used."""
        digest = hashlib.sha256(repr((self._attrs(), dict(settings))).encode())
        for group in self.data_groups().values():
            for name, array in group.variables.items():
                digest.update(repr((name, array.values.tolist())).encode())
        return digest.hexdigest()[:16]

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
