"""What a study file of `svar` may hold."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from macrozoo.language import Phrase
from macrozoo.studies.identification import IdentificationTable, Recursive
from macrozoo.studies.settings import Count, CountOrZero, Date, FirstAndLast, NationalPrior, Section, StudyFile
from macrozoo.studies.sources import Data


class Specification(Section):
    """The table `[model]`.

    Attributes:
        series: The VAR's series, in their order. The default is every column.
        lags: The number of lags, or several among which the marginal likelihood chooses. The default suits the data's
            frequency.
        tune: The numbers of the prior that the marginal likelihood chooses.
        volatile: Periods, or pairs of first and last periods, whose shocks get a scale of their own.
        horizon: The last horizon of the responses and the variance shares. The default suits the data's frequency.
        cumulative: The series, such as growth rates, whose responses and variance shares are those of their sums.
        shock: The main shock, which the report puts first. The default is the first that is identified.
        size: The move on impact to which the main shock is scaled. The default is one standard deviation.
        normalise: The series that makes that move. The default is the shock's target or namesake.
        forecast: The number of periods to forecast, or zero for none. The default suits the data's frequency.
    """

    series: Annotated[list[str], Field(min_length=1)] | None = None
    lags: Count | Annotated[list[Count], Field(min_length=1)] | None = None
    tune: list[str] = ["overall", "lag"]
    volatile: list[Date | FirstAndLast] = []
    horizon: Count | None = None
    cumulative: list[str] = []
    shock: str | None = None
    size: float | None = None
    normalise: str | None = None
    forecast: CountOrZero | None = None

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.size == 0:
            raise ValueError("size cannot be zero. Leave it out for a shock of one standard deviation")
        if self.size is None and self.normalise is not None:
            raise ValueError("normalise names the series that moves by size, so give size too")
        return self


class Study(StudyFile):
    """The whole file. Without `[identification]` the shocks are recursive, in the order of the series."""

    title: str = Phrase("What do the shocks do?")
    data: Data
    model: Specification = Specification()
    prior: NationalPrior = NationalPrior()
    identification: IdentificationTable = Recursive()
