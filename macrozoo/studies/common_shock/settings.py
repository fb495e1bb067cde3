"""What a study file of `common-shock` may hold."""

from typing import Annotated, Literal

from pydantic import Field

from macrozoo.language import Phrase
from macrozoo.studies.settings import Count, CountOrZero, File, Map, Section, StudyFile
from macrozoo.studies.sources import Data, Source


class Specification(Section):
    """The table `[model]`.

    Attributes:
        policy: The policy rate, which is one of the national series.
        national: The series of the national VAR, in their recursive order. The default is all of `[data]`.
        regions: The regions to take from each panel. The default is all.
        outcome: The panel by which regions are ranked. The default is the first.
        shocks: The number of common shocks. The default comes from the Hallin-Liška criterion.
        aggregates: The aggregates that stand for the factors. The default is the best-conditioned set of panels.
        lags: The number of lags in the VAR of the aggregates.
        loading_lags: The numbers of lags in the loadings. The first gives the main results, and the rest a check.
        national_lags: The number of lags in the national VAR.
        target: The national series whose response the shock must match. The default is the policy rate.
        horizon: The number of periods over which responses are matched and summed, counting the impact.
        weighting: Whether a series is left out of its own aggregate when its weight is found, or kept as in the paper.
        replications: The number of bootstrap samples. With 0, the estimate has no bands.
        covariates: A file or a source with a row for each region, whose columns are correlated with the responses.
    """

    policy: str
    national: list[str] | None = None
    regions: list[str] | None = None
    outcome: str | None = None
    shocks: Count | None = None
    aggregates: list[str] | None = None
    lags: Count = 2
    loading_lags: Annotated[list[CountOrZero], Field(min_length=1)] = [3, 2]
    national_lags: Count = 2
    target: str | None = None
    horizon: Count = 24
    weighting: Literal["leave-out", "paper"] = "leave-out"
    replications: CountOrZero = 500
    covariates: File | Source | None = None

    @property
    def last_horizon(self) -> int:
        """The last horizon that is summed. The impact, at horizon 0, is the first of the `horizon` periods."""
        return self.horizon - 1


class Study(StudyFile):
    """The whole file.

    Attributes:
        data: The national series.
        panels: Stationary regional series, by name. Each has a row for each date and a column for each region.
        levels: Regional series in levels, which load on the aggregates and do not enter them.
    """

    title: str = Phrase("How do regions respond to a common monetary shock?")
    data: Data
    panels: Annotated[dict[str, Data], Field(min_length=1)]
    levels: dict[str, Data] = {}
    model: Specification
    map: Map | None = None
