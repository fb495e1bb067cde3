"""Serrano and Nakane's two stages: regional responses from an SVAR, then model averaging over covariates."""

from macrozoo.data_loaders.examples import us_states
from macrozoo.studies.regional_policy import first_stage, second_stage, sections
from macrozoo.studies.regional_policy.settings import Study
from macrozoo.studies.report import Report


def run(study: Study, report: Report) -> None:
    """Read and check every input, fit the VAR, and write the report's sections in order."""
    spec = study.model
    inputs = first_stage.read_inputs(study)
    polygons = study.map.read(inputs.regions) if study.map else None
    covariates = second_stage.read_covariates(study.bma, inputs.regions) if study.bma else None

    fit = first_stage.fit(spec, inputs, report)

    sections.findings(report, spec, inputs, fit)
    sections.identification(report, inputs, fit)
    sections.responses(report, spec, inputs, fit)
    sections.ranking(report, spec, fit, polygons)
    if len(inputs.lag_orders) > 1:
        over_lags = first_stage.fit_lag_orders(spec, inputs, fit, report)
        sections.lags(report, spec, inputs, over_lags, fit.period)
    if study.bma is not None and covariates is not None:
        second_stage.section(report, study.bma, covariates, fit)
    sections.diagnostics(report, spec, fit)


def example() -> dict[str, str]:
    """Return the text of the demo's files, by name. They hold the US states' income growth and covariates."""
    us = us_states()
    return us.files() | {"us_covariates.csv": us.covariates.to_csv()}
