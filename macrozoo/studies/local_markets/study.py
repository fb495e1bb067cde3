"""Camara and Rocha's study: how much of local markets' movement is national, of their group, or their own."""

from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field, model_validator

from macrozoo import plots, results
from macrozoo.analysis.factors import components
from macrozoo.analysis.factors.share_regressions import recession_spans, share_regressions
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.examples import us_states
from macrozoo.errors import position, warn
from macrozoo.models.hierarchical_factor.model import HierarchicalFactor
from macrozoo.results.views.factors import COMPONENTS
from macrozoo.studies.report import Report, in_words
from macrozoo.studies.settings import Count, File, Map, Section, StudyFile, read
from macrozoo.studies.sources import Data


class Partition(Section):
    file: File | None = None
    unit: str | None = None
    column: str | None = None
    prefix: Count | None = None

    @model_validator(mode="after")
    def _one_source(self) -> "Partition":
        if (self.file is None) == (self.prefix is None):
            raise ValueError("give either file or prefix")
        return self

    def read(self, units: list[str]) -> pd.Series:
        if self.file is None:
            return pd.Series([unit[: self.prefix] for unit in units], units)
        unit, column = _columns(self.file, [self.unit, self.column])
        return checks.categories(pd.Series(column.to_numpy(), unit.map(_code)), units, self.file)


def _code(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _columns(file: str, names: list[str | None]) -> list[pd.Series]:
    """Columns by name, or else by their place in ``names``."""
    table = read(file, layout="records").reset_index()
    return [
        table.iloc[:, i if name is None else position(name, table.columns, f"column of {file}")]
        for i, name in enumerate(names)
    ]


class Specification(Section):
    units: list[str] | None = None
    lags: Annotated[int, Field(ge=0)] = 2
    stages: Count = 2
    national: Literal["projection", "product"] = "projection"
    recessions: list[Annotated[list[str | int], Field(min_length=2, max_length=2)]] = []


class Covariates(Section):
    file: File
    unit: str | None = None
    year: str = "year"
    columns: Annotated[list[str], Field(min_length=1)]
    recession_columns: list[str] | None = None

    def read(self) -> pd.DataFrame:
        names = list(dict.fromkeys([*self.columns, *(self.recession_columns or [])]))
        unit, year, *columns = _columns(self.file, [self.unit, self.year, *names])
        return pd.concat(columns, axis=1, keys=names).set_index([unit.map(_code), year])


class Study(StudyFile):
    title: str = "How national are local markets?"
    data: Data
    groups: Partition
    partitions: dict[str, Partition] = {}
    model: Specification = Specification()
    covariates: Covariates | None = None
    map: Map | None = None


def example() -> dict[str, str]:
    us = us_states()
    return {
        "us_income_growth.csv": us.series[us.states].to_csv(),
        "us_divisions.csv": us.divisions.to_csv(),
        "us_states.geojson": us.files()["us_states.geojson"],
    }


def run(study: Study, report: Report) -> None:
    spec, panel = study.model, study.data.read(study.model.units, missing=True)
    units = list(panel.columns)
    model = HierarchicalFactor(panel, study.groups.read(units), spec.lags)
    partitions = {"group": "group"} | {name: source.read(units) for name, source in study.partitions.items()}
    polygons = study.map and study.map.read(units)
    covariates = study.covariates and study.covariates.read()
    recession_spans(spec.recessions)
    fits = {}
    if panel.isna().any(axis=None):
        warn("The panel has missing values, so the paper's estimator is left out.")
    else:
        fits["estimate"] = model.estimate(spec.stages, spec.national)
        report.save(fits["estimate"], "estimate")
    fits["posterior"] = report.fit(model)

    overall = pd.concat(
        {name: components.component_shares(fit, "overall").iloc[0] for name, fit in fits.items()}, axis=1
    ).T
    mean = overall.loc["posterior"]
    report.summary = mean[list(COMPONENTS)].rename("mean share")
    parts = (f"{mean[c]:.0%} {c} ({mean[f'{c}_q05']:.0%} to {mean[f'{c}_q95']:.0%})" for c in COMPONENTS)
    report.findings.append(f"The average unit's variance is {in_words(parts)}, with 90% intervals.")
    if "estimate" in fits:
        paper = in_words(f"{overall.loc['estimate', c]:.0%}" for c in COMPONENTS)
        report.findings.append(f"The paper's estimator gives {paper}. {fits['estimate'].attrs['note']}")
    report.section("Shares")
    report.table(
        "overall",
        overall.rename_axis("method"),
        "Means over all units. Rows ending in _shuffled are what the paper's estimator finds in data with nothing "
        "in common.",
        overall.drop(columns="units").T.rename_axis("share"),
    )
    if "covariance_share" in results.parameters(first := next(iter(fits.values()))):
        report.text(
            f"The product of lag polynomials leaves a covariance term, on average "
            f"{float(first.params['covariance_share'].mean()):.1%} of the variance."
        )
    by_unit = {name: components.component_shares(fit) for name, fit in fits.items()}
    report.csv("shares", pd.concat(by_unit, names=["method"]))
    for name, table in by_unit.items() if polygons is not None else ():
        report.figure(plots.choropleth(table[list(COMPONENTS)], polygons, label="share", signed=False), f"The {name}.")
    for i, (label, by) in enumerate(partitions.items()):
        for name, fit in fits.items():
            report.table(
                f"partition_{i}_{name}" if i else f"groups_{name}",
                components.component_shares(fit, by),
                f"By {label}: the {name}.",
            )
    _over_time(report, next(iter(fits)), components.yearly_shares(first), study, covariates)
    draws = results.parameters(fits["posterior"])
    report.diagnostics(
        {name: draws[name] for name in ("share", "national_factor", "local_sd")},
        ";".join(str(model).split("\n ")),
    )


def _over_time(report: Report, method: str, yearly: pd.DataFrame, study: Study, covariates: Any) -> None:
    recessions = study.model.recessions
    report.section(
        "Over time", f"A year's shares are each component's sum of squares over the three's total, from the {method}."
    )
    report.figure(
        plots.shares_over_time(yearly, recessions), "Recessions are shaded." if recessions else "Means over units."
    )
    report.csv("yearly_shares", yearly)
    beside_recessions = None
    if (chosen := study.covariates) is not None:
        table = share_regressions(yearly, covariates[chosen.columns])
        report.table("regressions", table, "With unit and year effects.")
        names = chosen.columns if chosen.recession_columns is None else chosen.recession_columns
        beside_recessions = covariates[names] if names else None
    if recessions:
        caption = (
            "Unit effects only: year effects would absorb the dummy. It is common to all units, so trust "
            "the two-way errors."
        )
        report.table("recession_regressions", share_regressions(yearly, beside_recessions, recessions), caption)
