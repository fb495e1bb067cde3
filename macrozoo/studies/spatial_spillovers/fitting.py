"""Building and fitting a spatial SVAR for each weight matrix, and one with no spillover."""

from typing import NamedTuple

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError
from macrozoo.models.spatial_svar import SpatialSVAR
from macrozoo.results import Result
from macrozoo.studies.report import Report
from macrozoo.studies.sources import by_region
from macrozoo.studies.spatial_spillovers import names
from macrozoo.studies.spatial_spillovers.names import NO_SPILLOVER
from macrozoo.studies.spatial_spillovers.settings import Specification, Study


class Fits(NamedTuple):
    """Every model, and its result.

    Attributes:
        models: The models, by the names of their weights. The one with no spillover comes last.
        results: Their estimates or their posteriors, as `model.method` says, by the same names.
        titles: What the report calls them, by the same names.
        main: The name of the first model.
        posterior: That model's posterior, which is drawn whatever the method.
        period: The data's period, such as `"month"`.
    """

    models: dict[str, SpatialSVAR]
    results: dict[str, Result]
    titles: dict[str, str]
    main: str
    posterior: Result
    period: str


def build_models(study: Study) -> dict[str, SpatialSVAR]:
    """Read the series, the shares and the weights, and return the models by name."""
    spec = study.model
    shares = by_region(spec.shares)
    regions = list(checks.text_labels(shares.index, "Rows of model.shares"))
    data = study.data.read(None if spec.information is None else [*spec.information, *regions, spec.policy])
    checks.require_labels(data.columns, regions, study.data.label)
    national = [name for name in data.columns if name not in regions]
    prior = study.prior.build(regions, national)
    if NO_SPILLOVER in study.weights:
        raise InputError(f"The name {NO_SPILLOVER!r} is taken by the model without weights. Choose another.")

    models = {}
    for name, source in study.weights.items():
        try:
            weights = source.read(regions)
            models[name] = SpatialSVAR(data, weights, shares, spec.policy, spec.lags, source.spatial_lags, prior=prior)
        except InputError as error:
            raise InputError(f"With weights.{name}: {error}") from error
    # This model gives its neighbours no coefficient, so any weights will do.
    models[NO_SPILLOVER] = SpatialSVAR(
        data, weights, shares, spec.policy, spec.lags, spatial_lags=(), contemporaneous=False, prior=prior
    )
    return models


def fit(spec: Specification, models: dict[str, SpatialSVAR], report: Report) -> Fits:
    """Fit every model, and save the results as `estimate.nc`, `estimate_2.nc`, … or `posterior.nc`, …."""
    titles = names.models(report, models)
    results: dict[str, Result] = {}
    for place, (name, model) in enumerate(models.items(), start=1):
        suffix = "" if place == 1 else f"_{place}"
        if spec.method == "fit":
            results[name] = report.fit(model, f"posterior{suffix}", label=titles[name])
        else:
            results[name] = model.estimate(spec.iterate)
            report.save(results[name], f"estimate{suffix}")

    main = next(iter(models))
    posterior = results[main] if spec.method == "fit" else report.fit(models[main])
    return Fits(models, results, titles, main, posterior, checks.period_name(models[main].data.index))
