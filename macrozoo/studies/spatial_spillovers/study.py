"""Bertanha and Haddad's study: a rate rise under several weight matrices, and with no spillover."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from macrozoo.data_loaders.examples import us_states
from macrozoo.studies.report import Report
from macrozoo.studies.spatial_spillovers import findings, fitting, model_tests, scenario, sections
from macrozoo.studies.spatial_spillovers.names import NO_SPILLOVER
from macrozoo.studies.spatial_spillovers.settings import Study


def run(study: Study, report: Report) -> None:
    """Read and check every input, fit a model for each weight matrix, and write the report's sections in order."""
    spec = study.model
    models = fitting.build_models(study)
    regions = list(models[NO_SPILLOVER].regions)
    polygons = study.map.read(regions) if study.map else None
    levels = scenario.read_levels(study.scenario, regions)

    fits = fitting.fit(spec, models, report)
    changes = scenario.changes(study.scenario, fits, levels)
    tests = model_tests.of_spillover(report, spec, fits)

    findings.opening(report, study, fits, changes, polygons, model_tests.verdict(tests, spec, fits.main))
    scenario.by_region_section(report, study.scenario, fits, changes)
    scenario.comparison_section(report, study.scenario, fits, levels, polygons)
    sections.responses(report, study, fits)
    sections.spillovers(report, study.scenario, fits)
    model_tests.section(report, spec, fits, tests)
    sections.residuals(report, fits)
    sections.diagnostics(report, fits)


def example() -> dict[str, str]:
    """Return the text of the demo's files, by name. They hold the US states' income growth, shapes and distances."""
    us = us_states()
    states = pd.Index(us.states, name="state")
    equal_area_shapes = us.polygons.to_crs(5070)  # This is the Albers projection of the United States, in metres.
    centres = equal_area_shapes.centroid.get_coordinates().to_numpy() / 1e6
    squared_distance = cdist(centres, centres, "sqeuclidean")
    np.fill_diagonal(squared_distance, np.inf)  # A state is not its own neighbour.
    nearness = pd.DataFrame(1 / squared_distance, states, us.states)
    return us.files() | {
        "us_inverse_square_distance.csv": nearness.round(5).to_csv(),
        "us_equal_shares.csv": pd.Series(1, states, name="share").to_csv(),
    }
