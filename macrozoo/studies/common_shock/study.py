"""Rocha and Nakane's study: how regions respond to a common monetary shock."""

from macrozoo.data_loaders.simulated import simulated_common_shock
from macrozoo.studies.common_shock import checks, fitting, opening, sections
from macrozoo.studies.common_shock.settings import Study
from macrozoo.studies.report import Report
from macrozoo.studies.sources import by_region


def run(study: Study, report: Report) -> None:
    """Read and check every input, fit the factor model in both ways, and write the report's sections in order."""
    spec = study.model
    inputs = fitting.read_inputs(study)
    polygons = study.map.read(inputs.regions) if study.map else None
    covariates = by_region(spec.covariates, inputs.regions) if spec.covariates else None

    fits = fitting.fit(spec, inputs, report)

    opening.findings(report, spec, fits)
    opening.trust(report, spec, fits)
    sections.ranking(report, spec, fits, polygons)
    sections.responses(report, study, fits)
    if covariates is not None:
        sections.correlations(report, spec, fits, covariates)
    checks.shock(report, fits)
    checks.factors(report, fits)
    checks.diagnostics(report, spec, fits)


def example() -> dict[str, str]:
    """Return the text of the demo's files, by name. The data are simulated."""
    data = simulated_common_shock()
    tables = data.panels | {"national": data.national, "covariates": data.exposure}
    return {f"simulated_{name}.csv": table.to_csv() for name, table in tables.items()}
