"""A VAR of national series: lags and tightness by evidence, an identification, and what its shocks do."""

from macrozoo.data_loaders.examples import us_quarterly
from macrozoo.studies.report import Report
from macrozoo.studies.svar import effects, findings, fitting, model_sections, sections, trust
from macrozoo.studies.svar.settings import Study


def run(study: Study, report: Report) -> None:
    """Read and check every input, fit and identify the VAR, and write the report's sections in order."""
    spec = study.model
    inputs = fitting.read_inputs(study)
    fit = fitting.fit(spec, inputs, report)
    found = effects.measure(spec, inputs, fit)

    findings.of_shocks(report, inputs, found)
    trust.of_effects(report, inputs, found)
    sections.responses(report, inputs, found)
    sections.variance_shares(report, inputs, found)
    sections.history(report, inputs, fit)
    if inputs.forecast_periods:
        sections.forecast(report, inputs, fit)
    inputs.plan.write(report, fit.identified)
    trust.of_model(report, fit)
    model_sections.lags(report, spec, fit)
    model_sections.data(report, fit)
    model_sections.diagnostics(report, spec, fit, found)


def example() -> dict[str, str]:
    """Return the text of the demo's file, by name. It holds four quarterly series of the US."""
    return {"us_quarterly.csv": us_quarterly().to_csv()}
