"""What a study file of `passthrough` may hold."""

from typing import Annotated

from pydantic import Field

from macrozoo.language import Phrase
from macrozoo.studies.settings import Count, CountOrZero, Section, StudyFile
from macrozoo.studies.sources import Data

FamilyAndArguments = Annotated[list[str | float], Field(min_length=2)]


class Specification(Section):
    """The table `[model]`.

    Attributes:
        switching: The parameters that differ between the two regimes.
        columns: The data's name for any of the model's six series, as in `{ inflation = "ipca" }`.
        recipe: Whether the six series are built from raw ones, by the recipe of the paper's section 2.3.1.
        sigma_floor: The smallest ratio of the regimes' standard deviations that maximum likelihood allows.
        horizon: The last horizon of the responses.
        replications: The number of bootstrap samples in the test of one regime. With 0 no bootstrap is run.
        determinate: Whether the posterior keeps only the draws with a determinate equilibrium.
    """

    switching: Annotated[list[str], Field(min_length=1)] = ["kappa", "sigma_as"]
    columns: dict[str, str] = {}
    recipe: bool = False
    sigma_floor: float = 0.25
    horizon: Count = 20
    replications: CountOrZero = 5000
    determinate: bool = False


class Study(StudyFile):
    """The whole file. `prior` gives any parameter a distribution, as in `stay = ["Beta", 8, 2]`."""

    title: str = Phrase("Does more of a depreciation reach prices in a crisis?")
    data: Data
    model: Specification = Specification()
    prior: dict[str, FamilyAndArguments] = {}
