"""What a model can offer to the functions that take its result, and how they find that model again.

A result names its model's class, and the registry has the class. Each ability below is optional: a class has it if it
has the methods.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol, Self, TypeVar, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.errors import InputError
from macrozoo.registry import MODELS
from macrozoo.results.container import Result
from macrozoo.results.views.base import View

T = TypeVar("T")


class Evidence(NamedTuple):
    """A log marginal likelihood.

    Attributes:
        value: The log density of the observations, given any presample.
        error: Its Monte Carlo standard error, which is zero for a closed form.
        method: How it was computed, in words.
    """

    value: float
    error: float
    method: str


@runtime_checkable
class HasEvidence(Protocol):
    """A model with a marginal likelihood."""

    def marginal_likelihood(self, *, seed: int = 0) -> Evidence:
        """The log density of the observations."""


@runtime_checkable
class PredictsOneStep(Protocol):
    """A model that can be scored out of sample."""

    def scorable_rows(self) -> pd.Series:
        """The date of each row of the data that has enough rows before it to fit the model, by row number."""

    def predictive_densities(self, row: int, draws: int, seed: int) -> np.ndarray:
        """The log density of that row on each of ``draws`` from the posterior given the rows before it."""


@runtime_checkable
class Replicates(Protocol):
    """A model class that draws new observations from its result. A VAR's class need not, since any VAR can."""

    @staticmethod
    def replicate(result: Result, seed: int) -> xr.DataArray:
        """Observations like ``observed_data["y"]``, for each chain and draw."""


@runtime_checkable
class BootstrapsResiduals(Protocol):
    """A VAR that can simulate the residuals of its classical estimator."""

    def null_residuals(self, count: int, seed: int) -> np.ndarray:
        """Residuals (sample, date, equation) of samples whose errors are white noise."""


class BlockBootstrap(NamedTuple):
    """Estimates on samples whose errors were resampled in blocks.

    Attributes:
        parameters: The estimates, for each ``replication``.
        errors: Each sample's residuals, as (replication, date, variable), with any change in their size taken out.
        rows: For each replication and date, the position of the date whose error it drew.
    """

    parameters: xr.Dataset
    errors: xr.DataArray
    rows: np.ndarray


@runtime_checkable
class BootstrapsBlocks(Protocol):
    """A VAR that can resample its errors in blocks, for an instrument to be resampled along with them."""

    def block_bootstrap(
        self, observed: np.ndarray, length: int, replications: int, seed: int, correct_bias: bool
    ) -> BlockBootstrap:
        """The bootstrap, with blocks of this ``length``. The ``observed`` dates draw only from each other."""


class Refittable(HasEvidence, Protocol):
    """A VAR whose lags and prior can be changed."""

    @property
    def data(self) -> pd.DataFrame:
        """The series, with the presample."""

    @property
    def prior(self) -> Any:
        """The prior, with its hyperparameters as attributes."""

    def replace(self, **changes: Any) -> Self:
        """The same model, with some of its arguments changed."""

    def tune(self, hyperparameters: Iterable[str]) -> Self:
        """The same model, with these hyperparameters where the marginal likelihood is highest."""

    def fit(self, *args: Any, **options: Any) -> Result:
        """Draw from the posterior."""


def register_model(model_class: type[T]) -> type[T]:
    """Register a model's class, so that functions of its results can build the model again.

    Use it as a decorator. A package can instead declare the class as an entry point in the group ``macrozoo.models``,
    which the command line finds too.

    Args:
        model_class: A subclass of `Model`. Its results record its name.

    Returns:
        The same class.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> @mz.register_model
        ... class ShortSVAR(mz.SVAR):
        ...     def __init__(self, data, **other_options):
        ...         super().__init__(data, lags=1, prior=mz.SimsZha(unit_root=0, cointegration=0))
        >>> ShortSVAR(data).fit(draws=200, progress=False).attrs["model"]
        'ShortSVAR'
    """
    MODELS.register(model_class.__name__, model_class)
    return model_class


def _registered_class(result: Result, inherited: bool) -> Any:
    lineage = View.of(result).lineage
    classes = (MODELS.get(name) for name in (lineage if inherited else lineage[:1]))
    return next((each for each in classes if each is not None), None)


def offers(result: Result, ability: type, *, inherited: bool = False) -> bool:
    """Whether the model that gave a result is registered, and has this ability.

    With ``inherited``, a packaged model stands in for a subclass of it that is not registered. That will not do for
    whatever depends on the prior, which the subclass may have changed.
    """
    model_class = _registered_class(result, inherited)
    return model_class is not None and issubclass(model_class, ability)


def class_of(result: Result, *, inherited: bool = False) -> Any:
    """The registered class of the model that gave a result."""
    model_class = _registered_class(result, inherited)
    if model_class is None:
        name = View.of(result).model_name
        raise InputError(f"The model {name!r} of this result is not registered. Register it with mz.register_model.")
    return model_class


def model_of(result: Result, *, inherited: bool = False) -> Any:
    """The model that gave a result, built again from what the result holds."""
    View.of(result).require_one("options", "different options or priors")
    return class_of(result, inherited=inherited).from_result(result)


def model_with(ability: type, model_or_result: Any, lacks: str) -> Any:
    """A model with this ability, given one or its result. ``lacks`` says what is wrong with any other."""
    if isinstance(model_or_result, ability):
        return model_or_result
    if hasattr(model_or_result, "fit"):
        raise InputError(f"{type(model_or_result).__name__} {lacks}")
    if not offers(model_or_result, ability):
        raise InputError(f"The model of {View.of(model_or_result).description} {lacks}")
    return model_of(model_or_result)
