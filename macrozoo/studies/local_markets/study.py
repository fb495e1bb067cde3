"""Camara and Rocha's study: how much of local markets' movement is national, of their group, or their own."""

import pandas as pd

from macrozoo.analysis.factors.components import yearly_shares
from macrozoo.analysis.factors.share_regressions import recession_spans
from macrozoo.data_loaders.examples import us_states
from macrozoo.errors import warn
from macrozoo.language import say
from macrozoo.models.hierarchical_factor import HierarchicalFactor
from macrozoo.results import Result
from macrozoo.studies.local_markets import opening, regressions, sections
from macrozoo.studies.local_markets.settings import Specification, Study
from macrozoo.studies.report import Report


def run(study: Study, report: Report) -> None:
    """Read and check every input, fit the model in both ways, and write the report's sections in order."""
    spec = study.model
    panel = study.data.read(spec.units, missing=True)
    units = list(panel.columns)
    groups = study.groups.read(units)
    model = HierarchicalFactor(panel, groups, spec.lags)
    partitions = {name: source.read(units) for name, source in study.partitions.items()}
    polygons = study.map.read(units) if study.map else None
    covariates = study.covariates.read() if study.covariates else None
    recession_spans(spec.recessions)  # This refuses a date that cannot be read.

    fits = _fit(spec, model, panel, report)
    # As in the paper, the yearly shares come from its estimator, unless missing values rule that out.
    yearly_method = "estimate" if "estimate" in fits else "posterior"
    yearly = yearly_shares(fits[yearly_method])
    regressed = regressions.fit(study, yearly, covariates)

    opening.findings(report, fits, regressed.on_recessions)
    opening.trust(report, fits, panel, groups)
    sections.shares(report, fits, polygons)
    sections.shares_by_part(report, fits, partitions)
    sections.over_time(report, spec, yearly, yearly_method)
    regressions.section(report, regressed)
    sections.diagnostics(report, spec, fits["posterior"], panel, groups)


def _fit(spec: Specification, model: HierarchicalFactor, panel: pd.DataFrame, report: Report) -> dict[str, Result]:
    """Return and save the paper's `"estimate"`, if the panel is complete, and the `"posterior"`."""
    fits = {}
    if panel.isna().any(axis=None):
        warn(say("The panel has missing values, so the paper's estimator is left out."))
    else:
        fits["estimate"] = model.estimate(spec.stages, spec.national)
        report.save(fits["estimate"], "estimate")
    fits["posterior"] = report.fit(model)
    return fits


def example() -> dict[str, str]:
    """Return the text of the demo's files, by name. They hold the US states' income growth and census divisions."""
    us = us_states()
    return {
        "us_income_growth.csv": us.series[us.states].to_csv(),
        "us_divisions.csv": us.divisions.to_csv(),
        "us_states.geojson": us.files()["us_states.geojson"],
    }
