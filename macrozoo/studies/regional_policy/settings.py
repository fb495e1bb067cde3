"""What a study file of `regional-policy` may hold."""

from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from macrozoo.language import Phrase
from macrozoo.models.bma import BMA
from macrozoo.models.sims_zha import SimsZha
from macrozoo.studies.identification import IdentificationTable, Recursive
from macrozoo.studies.settings import Count, Date, File, FirstAndLast, Map, Prior, Section, StudyFile, Toml
from macrozoo.studies.sources import Data, Source

GRID_DEFAULTS: dict[str, Toml] = {"model": {"compare_lags": []}}
"""A cell of a grid fits only its own number of lags, unless the study file says otherwise."""


class Specification(Section):
    """The table `[model]`, which sets up the first stage.

    Attributes:
        method: The paper's SVAR, `PooledRegions`, or both. With both, the findings are the pooled model's.
        outcome: What the regions' series measure, in words for the report's sentences.
        counterpart: The aggregate that is the regions' series for the nation. Without one, the pooled model adds the
            regions' average to its national VAR.
        aggregates: The national series, in their recursive order.
        policy: The one of them whose shock is studied.
        shock: Which of the shocks of `[identification]` is the policy's, if that is not plain from their targets.
        regions: The regional series. The default is every other column.
        lags: The number of lags of the main results.
        compare_lags: Other numbers of lags to fit and weigh. The default suits the data's frequency.
        tune: The numbers of the SVAR's prior that the marginal likelihood chooses.
        stream: Whether to keep only the responses of each of the SVAR's draws, which hundreds of regions need.
        volatile: Periods, or pairs of first and last periods, whose shocks get a scale of their own.
        horizon: The number of periods over which responses are averaged, counting the impact.
        size: The rise of the policy rate on impact.
        scale: What each region's response is divided by, such as its population. Growth rates need none.
        units: The units of the regions' series, if they have no scale.
    """

    method: Literal["svar", "pooled", "both"] = "svar"
    outcome: str = ""
    counterpart: str | None = None
    aggregates: Annotated[list[str], Field(min_length=1)]
    policy: str
    shock: str | None = None
    regions: list[str] | None = None
    lags: Count
    compare_lags: list[Count] | None = None
    tune: list[str] = []
    stream: bool = False
    volatile: list[Date | FirstAndLast] = []
    horizon: Annotated[int, Field(ge=2)] = 48
    size: Annotated[float, Field(gt=0)] = 1.0
    scale: Literal["steady_state", "mean"] | File | Source | None = None
    units: str | None = None

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        if self.method == "pooled" and self.scale == "steady_state":
            raise ValueError('only the SVAR estimates a steady state. Use scale = "mean" or a file, or method = "both"')
        if self.method == "pooled" and self.tune:
            raise ValueError('tune is for the SVAR. Leave it out, or use method = "both"')
        return self


class RegionalPrior(Prior):
    """The table `[prior]`.

    Attributes:
        national_lag: `lag` for the pooled model's national VAR. So few series need no tight prior, and one shrinks
            every region's response.
    """

    national_lag: Annotated[float, Field(gt=0)] = 1.0

    def build_national(self, regions: list[str], aggregates: list[str], averages: list[str]) -> SimsZha:
        """Return the prior of the national VAR, whose series are any `averages` of the regions and the aggregates."""
        own_lag = self.own_lag
        if isinstance(own_lag, dict):
            own_lag = {name: value for name, value in own_lag.items() if name not in regions}
        return self.model_copy(update={"lag": self.national_lag, "own_lag": own_lag}).build(averages, aggregates)


class Averaging(Section):
    """The table `[bma]`, which sets up the second stage. `g`, `model_prior` and `always` are arguments of `BMA`.

    Attributes:
        covariates: A file or a source with a row for each region.
        cut_draws: The number of draws of the responses over which the cut posterior averages.
    """

    covariates: File | Source
    g: str | float = "benchmark"
    model_prior: str | float | dict[str, float] = "uniform"
    always: list[str] = []
    cut_draws: Count = 200

    def build(self, outcome: pd.Series, covariates: pd.DataFrame) -> BMA:
        """Return the model that averages the regressions of this outcome on every subset of the covariates."""
        return BMA(outcome, covariates, self.g, self.model_prior, self.always)


class Study(StudyFile):
    """The whole file. Without `[bma]` there is no second stage, and without `[map]` there is no map."""

    title: str = Phrase("Which regions does a rate rise hit, and why?")
    data: Data
    model: Specification
    prior: RegionalPrior = RegionalPrior()
    bma: Averaging | None = None
    map: Map | None = None
    identification: IdentificationTable | None = None

    @property
    def is_recursive(self) -> bool:
        """Whether the shock is the paper's, which the regional blocks and the order of the aggregates identify."""
        return self.identification is None or isinstance(self.identification, Recursive)

    @model_validator(mode="after")
    def _keeps_its_coefficients(self) -> Self:
        if self.model.stream and self.model.method != "pooled" and not self.is_recursive:
            raise ValueError(
                "[identification] needs the VAR's coefficients, which model.stream does not keep. Leave out "
                "model.stream, and if memory is short, lower sampler.draws"
            )
        return self
