"""Bertanha and Haddad's study: a rate rise under several weight matrices, and with no spillover."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from macrozoo import plots, results
from macrozoo.analysis import tables
from macrozoo.analysis.regions import spillover
from macrozoo.analysis.regions.correlogram import space_time_correlogram
from macrozoo.analysis.regions.scales import positive_scale
from macrozoo.analysis.residuals import ljung_box, residual_autocorrelations
from macrozoo.analysis.var.history import structural_shocks
from macrozoo.analysis.var.intervals import irf_bands
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.brazil import brazil_borders
from macrozoo.data_loaders.examples import us_states
from macrozoo.data_loaders.weights import flow_weights, raw_weights
from macrozoo.errors import InputError
from macrozoo.models.spatial_svar import SpatialSVAR
from macrozoo.models.spatial_svar.model import MINNESOTA
from macrozoo.results import Result
from macrozoo.studies.report import Report, in_words, number
from macrozoo.studies.settings import Count, File, Map, Prior, Section, StudyFile, read
from macrozoo.studies.sources import Data, Source, by_region

NONE = "no spillover"


class Weights(Section):
    matrix: File | None = None
    flows: File | None = None
    polygons: File | None = None
    borders: Literal["brazil"] | None = None
    key: str | None = None
    contiguity: Literal["queen", "rook"] = "queen"
    spatial_lags: list[Count] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> "Weights":
        if sum(source is not None for source in (self.matrix, self.flows, self.polygons, self.borders)) != 1:
            raise ValueError("give exactly one of matrix, flows, polygons and borders")
        return self

    def read(self, regions: list[str]) -> pd.DataFrame:
        if self.flows:
            return flow_weights(read(self.flows))
        if self.borders:
            return brazil_borders(regions)
        if self.matrix and not self.matrix.lower().endswith(".gal"):
            return raw_weights(read(self.matrix))
        return raw_weights(self.matrix or self.polygons, regions, self.key, self.contiguity)


class Specification(Section):
    policy: str
    shares: File | Source
    information: list[str] | None = None
    lags: Count
    method: Literal["estimate", "fit"] = "estimate"
    iterate: bool = False
    horizon: Count = 12
    replications: Annotated[int, Field(ge=0)] = 199


class Scenario(Section):
    rise: float = 1.0
    periods: Count = 6
    per: Annotated[float, Field(gt=0)] = 100.0
    annual_rate: bool | None = None
    significance: Annotated[float, Field(ge=0, lt=1)] = 0.9
    levels: File | Source | None = None


class Minnesota(Prior):
    """The same, with the spatial SVAR's own defaults."""

    unit_root: float = MINNESOTA.unit_root
    cointegration: float = MINNESOTA.cointegration
    own_lag: float | dict[str, float] = MINNESOTA.own_lag  # type: ignore[assignment]
    regional_own_lag: float = 0.0


class Study(StudyFile):
    title: str = "How does a rate rise spill over between regions?"
    data: Data
    model: Specification
    weights: Annotated[dict[str, Weights], Field(min_length=1)]
    scenario: Scenario = Scenario()
    prior: Minnesota = Minnesota()
    map: Map | None = None


def example() -> dict[str, str]:
    us = us_states()
    points = us.polygons.to_crs(5070).centroid.get_coordinates().to_numpy() / 1e6
    nearness = 1 / (((points[:, None] - points) ** 2).sum(axis=2) + np.diag(np.full(len(points), np.inf)))
    states = pd.Index(us.states, name="state")
    return us.files() | {
        "us_inverse_square_distance.csv": pd.DataFrame(nearness, states, us.states).round(5).to_csv(),
        "us_equal_shares.csv": pd.Series(1, states, name="share").to_csv(),
    }


def _models(study: Study) -> dict[str, SpatialSVAR]:
    spec, shares = study.model, by_region(study.model.shares)
    regions = list(checks.text_labels(shares.index, "Rows of model.shares"))
    data = study.data.read(None if spec.information is None else [*spec.information, *regions, spec.policy])
    checks.require_labels(data.columns, regions, study.data.label)
    prior = study.prior.build(regions, [name for name in data.columns if name not in regions])
    if NONE in study.weights:
        raise InputError(f"The name {NONE!r} is taken by the model without weights. Choose another.")
    models = {}
    for name, source in study.weights.items():
        try:
            weights = source.read(regions)
            models[name] = SpatialSVAR(data, weights, shares, spec.policy, spec.lags, source.spatial_lags, prior=prior)
        except InputError as error:
            raise InputError(f"With weights.{name}: {error}") from error
    return models | {NONE: SpatialSVAR(data, weights, shares, spec.policy, spec.lags, (), False, prior)}


def run(study: Study, report: Report) -> None:
    spec, models = study.model, _models(study)
    main, model = next(iter(models.items()))
    regions, period = list(model.regions), checks.period_name(model.data.index)
    polygons = study.map and study.map.read(regions)
    levels = study.scenario.levels and positive_scale(
        by_region(study.scenario.levels, regions), regions, "scenario.levels"
    )

    fits: dict[str, Result] = {}
    for i, (name, each) in enumerate(models.items()):
        if spec.method == "fit":
            fits[name] = report.fit(each, f"posterior_{i + 1}" if i else "posterior", f"Model '{name}'")
        else:
            fits[name] = each.estimate(spec.iterate)
            report.save(fits[name], f"estimate_{i + 1}" if i else "estimate")
    posterior = fits[main] if spec.method == "fit" else report.fit(model)

    _scenarios(report, study.scenario, fits, levels, polygons, period)
    report.section("Responses", f"Cumulative responses to a rise of 1 in {spec.policy}, in the series' own units.")
    paths = {name: irf_bands(fit, spec.policy, spec.horizon, 1.0, cumulative=True) for name, fit in fits.items()}
    report.csv(
        "responses",
        pd.concat({k: v.to_series().unstack("quantile") for k, v in paths.items()}, names=["model"]).add_prefix("q"),
    )
    shown = {name: path.sel(variable=regions[:60]) for name, path in paths.items()}
    kind = "credible" if spec.method == "fit" else "delta-method"
    report.figure(
        plots.responses(shown, xlabel=f"{period}s after the shock"), f"With 90% {kind} bands; at most 60 regions."
    )
    _spillovers(report, study.scenario, fits, posterior, main)
    _checks(report, spec, models, fits[main])
    draws = results.parameters(posterior)
    report.diagnostics(
        {name: draws[name] for name in ("phi", "a0", "intercept")},
        f"The posterior of '{main}'. {str(model).splitlines()[0]}.",
    )


def _options(settings: Scenario) -> dict[str, Any]:
    return settings.model_dump(include={"rise", "periods", "annual_rate"}) | {
        "significance": settings.significance or None
    }


def _scenarios(
    report: Report, settings: Scenario, fits: dict[str, Result], levels: Any, polygons: Any, period: str
) -> None:
    options: dict[str, Any] = _options(settings) | {"levels": levels, "per": settings.per}
    found = {name: spillover.scenario(fit, **options) for name, fit in fits.items()}
    wide, summary = spillover.compare_scenarios(found)
    main, mean = next(iter(found)), summary["relative_pct_mean"]
    report.summary = found[main]["relative_pct"].rename("change in level, %")
    losses = found[main]["relative_pct"].sort_values().loc[lambda values: values < 0]
    counted = (
        f"Only responses outside their {settings.significance:.0%} band count."
        if settings.significance
        else "Every response counts, however uncertain."
    )
    report.findings += [
        f"{settings.periods} {period}s after the rate rises by {settings.rise:g}, {len(losses)} of {len(wide)} "
        f"regions are lower under '{main}' weights."
        + (
            f" Hit hardest: {in_words(f'{k} ({number(v)}%)' for k, v in losses.head(3).items())}."
            if len(losses)
            else ""
        ),
        f"The average region changes by {in_words(f'{number(v)}% ({k})' for k, v in mean.items())}. {counted}",
    ]
    rate = results.group(fits[main], "observed_data")["y"].sel(variable=results.options(fits[main])["policy"])
    report.section(
        "Scenario",
        f"The rate rises unexpectedly at the start of the sample's last {settings.periods} {period}s, from "
        f"{number(float(rate.values[-settings.periods]))}, which is read as percent a "
        f"{'year' if settings.annual_rate else period}. {counted}",
    )
    for column, label in (("relative_pct", "change in level, %"), ("absolute", "change in level")):
        if polygons is not None and column in found[main]:
            values = pd.DataFrame({name: table[column] for name, table in found.items()})
            report.figure(plots.choropleth(values, polygons, label=label), "Red regions lose.")
            gains = values.drop(columns=NONE).sub(values[NONE], axis=0)
            report.figure(
                plots.choropleth(gains, polygons, label=label),
                "The difference that spillover makes: blue regions gain from it.",
            )
    report.table("scenario_summary", summary, "Across regions.")
    wide.columns = [f"{name}: {column}" for name, column in wide.columns]
    report.table("scenario", wide, f"Changes are from '{main}'.", wide.loc[:, ~wide.columns.str.contains(": absolute")])
    options["significance"] = None
    every = {name: spillover.scenario(fit, **options) for name, fit in fits.items()}
    report.csv("scenario_all_responses", pd.concat(every, names=["model"]))


def _spillovers(report: Report, settings: Scenario, fits: dict[str, Result], posterior: Result, main: str) -> None:
    report.section(
        "Spillovers", "Each source is shocked by its own response to the rate; cells sum the receiver's responses."
    )
    matrices = {name: spillover.spillover_matrix(fit, **_options(settings)) for name, fit in fits.items()}
    for name, matrix in matrices.items():
        report.figure(plots.heatmap(matrix), f"{name}. A blank row is a source with no response that counts.")
    report.csv("spillovers", pd.concat(matrices, names=["model"]))
    phi = tables.parameter_table(posterior, ["phi"])
    if fits[main] is not posterior:
        phi = tables.parameter_table(fits[main], ["phi"]).join(phi.add_prefix("posterior "))
    report.table("phi", phi, f"How each region reacts to its neighbours within the period, under '{main}'.")


def _checks(report: Report, spec: Specification, models: dict[str, SpatialSVAR], fit: Result) -> None:
    main, model = next(iter(models.items()))
    report.section("Tests")
    if spec.method == "estimate":
        seed, spatial_models = report.study.sampler.seed, {name: each for name, each in models.items() if name != NONE}
        tests = {
            name: each.spillover_tests(spec.replications, seed, report.progress)
            for name, each in spatial_models.items()
        }
        report.table(
            "tests",
            pd.concat(tests, names=["model"]),
            "Likelihood ratios. χ² p-values are too small in large models: trust the bootstrap's.",
        )
        report.table(
            "lag_choice", model.select_lags(), f"Lag choice for '{main}', on a common sample. Lower is better."
        )
    else:
        report.text(
            'The likelihood-ratio tests and the lag choice need method = "estimate", and more periods than series.'
        )
    shocks = structural_shocks(fit, list(model.regions))
    series = {"data": model.data, "structural shocks": pd.DataFrame(shocks.mean(shocks.dims[:-2]).to_pandas())}
    found = {
        name: space_time_correlogram(table, model.weights, min(6, len(table) - 1)) for name, table in series.items()
    }
    correlogram = pd.concat(found, names=["series"])
    caption = (
        f"Space-time correlations by spatial order and time lag. White noise would have standard errors of about "
        f"{correlogram['stderr'].median():.3f}."
    )
    correlogram.loc["structural shocks", "pvalue"] = np.nan  # fitting has removed some of their correlation
    report.table(
        "correlogram", correlogram, caption, correlogram["correlation"].unstack("lag").add_prefix("lag ").round(3)
    )
    autocorrelations = residual_autocorrelations(fit)
    report.figure(
        plots.autocorrelations(autocorrelations.iloc[:, :60]),
        "Each equation's residual correlogram. White noise stays between the dashed lines 95% of the time.",
    )
    report.csv("residual_autocorrelations", autocorrelations)
    both = (
        ljung_box(fit, seed=report.study.sampler.seed)
        .add_prefix("ljung_box_")
        .join(tables.unit_root_tests(model.data, trend="auto").filter(regex="^adf|trend"))
    )
    report.table("series_tests", both, "Ljung-Box tests of the residuals, and Dickey-Fuller tests of the data.")
