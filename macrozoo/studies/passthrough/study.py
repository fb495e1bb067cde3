"""Marodin and Portugal's study: exchange-rate pass-through in a calm and in a volatile regime."""

from macrozoo.models.ms_dsge.example import simulated_passthrough
from macrozoo.studies.passthrough import fitting, regime_tests, sections
from macrozoo.studies.passthrough.settings import Study
from macrozoo.studies.report import Report


def run(study: Study, report: Report) -> None:
    """Fit the switching model and its linear rival, and write the report's sections in order."""
    spec = study.model
    model = fitting.build_model(study)
    fits = fitting.fit(spec, model, report)

    sections.findings(report, fits)
    sections.regimes(report, fits)
    sections.estimates(report, fits)
    regime_tests.section(report, spec, fits)
    sections.residuals(report, fits)
    sections.responses(report, spec, fits)
    sections.data(report, fits)
    sections.diagnostics(report, fits)


def example() -> dict[str, str]:
    """Return the text of the demo's file, by name. The data are simulated from the model."""
    return {"simulated_passthrough.csv": simulated_passthrough().drop(columns="regime").to_csv()}
