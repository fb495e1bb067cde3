"""Marodin and Portugal's study: exchange-rate pass-through in a calm and in a volatile regime."""

import functools

from macrozoo.models.ms_dsge import MSDSGE
from macrozoo.models.ms_dsge.example import simulated_passthrough
from macrozoo.studies.passthrough import findings, fitting, names, regime_tests, sections
from macrozoo.studies.passthrough.settings import Specification, Study
from macrozoo.studies.report import Report
from macrozoo.studies.rewording import rewritten


def run(study: Study, report: Report) -> None:
    """Fit the switching model and its linear rival, and write the report's sections in order."""
    model = fitting.build_model(study)
    with rewritten(functools.partial(names.with_regimes_named, model)):
        _fit_and_write(study.model, model, report)


def _fit_and_write(spec: Specification, model: MSDSGE, report: Report) -> None:
    fits = fitting.fit(spec, model, report)
    words = names.series(report, spec)
    linearity = regime_tests.bootstrap_linearity(report, spec, fits)

    report.summary_labels = names.parameters(model, words)
    findings.opening(report, fits, regime_tests.verdict(fits, linearity))
    sections.regimes(report, fits, words)
    sections.responses(report, spec, fits, words)
    regime_tests.section(report, spec, fits, words, linearity)
    sections.estimates(report, fits, words)
    sections.residuals(report, fits, words)
    sections.data(report, fits, words)
    sections.diagnostics(report, fits, words)


def example() -> dict[str, str]:
    """Return the text of the demo's file, by name. The data are simulated from the model."""
    return {"simulated_passthrough.csv": simulated_passthrough().drop(columns="regime").to_csv()}
