"""Serrano and Nakane's two stages: the regions' responses, and then model averaging over covariates."""

from macrozoo.data_loaders.examples import us_states
from macrozoo.studies.regional_policy import (
    agreement,
    findings,
    first_stage,
    inputs,
    lags,
    ranking,
    second_stage,
    sections,
)
from macrozoo.studies.regional_policy.settings import Study
from macrozoo.studies.report import Report


def run(study: Study, report: Report) -> None:
    """Read and check every input, fit the models, and write the report's sections in order.

    Where both models are fitted, the findings are the pooled model's, and the SVAR checks them.
    """
    spec = study.model
    given = inputs.read(study)
    polygons = study.map.read(given.regions) if study.map else None
    covariates = second_stage.read_covariates(study.bma, given.regions) if study.bma else None

    svar = None
    pooled = None
    if given.svar is not None:
        svar = first_stage.fit_svar(spec, given, given.svar, report)
    if given.national is not None:
        series = first_stage.comparable_series(given, svar)
        pooled = first_stage.fit_pooled(spec, given, given.national, series, report)
    fits = [fit for fit in (pooled, svar) if fit is not None]
    main = fits[0]

    findings.write(report, spec, main)
    if findings.leads_with_the_level(main):
        ranking.by_response(report, spec, main, polygons)
        ranking.against_the_average(report, main, polygons)
    else:
        ranking.against_the_average(report, main, polygons)
        ranking.by_response(report, spec, main, polygons)
    if study.bma is not None and covariates is not None:
        second_stage.section(report, study.bma, covariates, main)
    sections.responses(report, spec, main)
    sections.identification(report, fits)

    if pooled is not None and svar is not None:
        agreement.section(report, pooled, svar)
    if len(given.lag_orders) > 1:
        if pooled is not None:
            lags.of_pooled(report, pooled, first_stage.pooled_over_lags(spec, given, pooled, series, report))
        if svar is not None:
            lags.of_svar(report, spec, svar, first_stage.svar_over_lags(spec, given, svar, report))
    sections.diagnostics(report, spec, fits)


def example() -> dict[str, str]:
    """Return the text of the demo's files, by name. They hold the US states' income growth and their economies."""
    us = us_states()
    return us.files() | {"us_economies.csv": us.economy.to_csv()}
