"""What a study file of `spatial-spillovers` may hold, and how its weights are read."""

from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from macrozoo.data_loaders.brazil import brazil_borders
from macrozoo.data_loaders.weights import flow_weights, raw_weights
from macrozoo.language import Phrase
from macrozoo.models.spatial_svar.model import MINNESOTA
from macrozoo.studies.settings import Count, CountOrZero, File, Map, Prior, Section, StudyFile, read
from macrozoo.studies.sources import Data, Source


class Weights(Section):
    """One table of `[weights]`, which says who neighbours whom. It has exactly one of the first four keys.

    Attributes:
        matrix: A region × region table, or a GAL file.
        flows: A table of trade or other flows, origin × destination.
        polygons: A file of shapes, in which regions that touch are neighbours.
        borders: `"brazil"`, for the borders between Brazil's states.
        key: The shapes' column of region labels. The default is the one that matches the data.
        contiguity: Whether shapes touch at any point (`"queen"`) or only along an edge (`"rook"`).
        tolerance: The widest gap across which shapes still touch, in the units of their coordinates.
        spatial_lags: The lags at which neighbours matter. The default is all.
    """

    matrix: File | None = None
    flows: File | None = None
    polygons: File | None = None
    borders: Literal["brazil"] | None = None
    key: str | None = None
    contiguity: Literal["queen", "rook"] = "queen"
    tolerance: Annotated[float, Field(ge=0)] | None = None
    spatial_lags: list[Count] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [source for source in (self.matrix, self.flows, self.polygons, self.borders) if source is not None]
        if len(given) != 1:
            raise ValueError("give exactly one of matrix, flows, polygons and borders")
        if self.tolerance is not None and self.polygons is None:
            raise ValueError("tolerance is only for polygons")
        return self

    def read(self, regions: list[str]) -> pd.DataFrame:
        """Return the weights, region × region."""
        if self.flows:
            return flow_weights(read(self.flows))
        if self.borders:
            return brazil_borders(regions)
        if self.matrix and not self.matrix.lower().endswith(".gal"):
            return raw_weights(read(self.matrix))
        return raw_weights(self.matrix or self.polygons, regions, self.key, self.contiguity, self.tolerance)


class Specification(Section):
    """The table `[model]`.

    Attributes:
        policy: The policy rate.
        shares: Each region's share of the national total. Its rows also say which series are the regions.
        information: The national series that the central bank watches. The default is every other column.
        lags: The number of lags.
        method: `"estimate"` for the paper's SUR and FIML with its tests, or `"fit"` for the posterior.
        iterate: Whether the SUR step is repeated until it converges.
        horizon: The last horizon of the responses.
        replications: The number of bootstrap samples in the tests of spillover. With 0 the bootstrap is skipped.
    """

    policy: str
    shares: File | Source
    information: list[str] | None = None
    lags: Count
    method: Literal["estimate", "fit"] = "estimate"
    iterate: bool = False
    horizon: Count = 12
    replications: CountOrZero = 199


class Scenario(Section):
    """The table `[scenario]`, which describes a rate rise over the last periods of the sample.

    Attributes:
        rise: The rise, in percentage points a year.
        periods: The number of periods over which it acts.
        per: 100 if the regions' growth rates are in percent, or 1 if they are fractions.
        annual_rate: Whether the policy rate is in percent a year, and not in percent a period.
        significance: In the comparison of models and the spillover matrices, a response counts only where its band of
            this probability excludes zero. With 0 all count, as they always do in the findings.
        levels: Each region's final level, such as its employment, for changes in that unit.
    """

    rise: float = 1.0
    periods: Count = 6
    per: Annotated[float, Field(gt=0)] = 100.0
    annual_rate: bool | None = None
    significance: Annotated[float, Field(ge=0, lt=1)] = 0.9
    levels: File | Source | None = None


class Minnesota(Prior):
    """The table `[prior]`, with the spatial SVAR's own defaults, which suit growth rates."""

    unit_root: float = MINNESOTA.unit_root
    cointegration: float = MINNESOTA.cointegration
    own_lag: float | dict[str, float] = MINNESOTA.own_lag  # type: ignore[assignment]
    regional_own_lag: float = 0.0


class Study(StudyFile):
    """The whole file. Each table of `weights` gives one model, and the first is the main one."""

    title: str = Phrase("How does a rate rise spill over between regions?")
    data: Data
    model: Specification
    weights: Annotated[dict[str, Weights], Field(min_length=1)]
    scenario: Scenario = Scenario()
    prior: Minnesota = Minnesota()
    map: Map | None = None
