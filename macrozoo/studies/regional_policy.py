"""Serrano and Nakane's two stages: regional responses from an SVAR, then model averaging over covariates."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from macrozoo import plots, results
from macrozoo.analysis import regions as regional
from macrozoo.analysis.averaging import inclusion
from macrozoo.analysis.draws import bands
from macrozoo.analysis.responses import explosive_share, irf
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.examples import us_states
from macrozoo.errors import InputError, position, warn
from macrozoo.models.bma import BMA
from macrozoo.models.bma.model import QUICK
from macrozoo.models.svar import SVAR, regional_blocks
from macrozoo.studies.report import Report, in_words, number
from macrozoo.studies.settings import Count, File, Map, Prior, Section, StudyFile
from macrozoo.studies.sources import Data, Source, by_region

RUNS = {
    f"{measure}{label}": f"{measure}_pct{suffix}"
    for measure in ("cumulative", "peak")
    for label, suffix in (("", ""), (" 68%", "_68"), (" 90%", "_90"))
}


class Specification(Section):
    aggregates: Annotated[list[str], Field(min_length=1)]
    policy: str
    regions: list[str] | None = None
    lags: Count
    horizon: Annotated[int, Field(ge=2)] = 48
    size: Annotated[float, Field(gt=0)] = 1.0
    scale: Literal["steady_state", "mean"] | File | Source | None = None


class Averaging(Section):
    covariates: File
    g: str | float = "benchmark"
    model_prior: str | float | dict[str, float] = "uniform"
    always: list[str] = []
    cut_draws: Count = 200

    def build(self, y: pd.Series, covariates: pd.DataFrame) -> BMA:
        return BMA(y, covariates, self.g, self.model_prior, self.always)


class Study(StudyFile):
    title: str = "Which regions does a rate rise hit, and why?"
    data: Data
    model: Specification
    prior: Prior = Prior()
    bma: Averaging | None = None
    map: Map | None = None


def example() -> dict[str, str]:
    us = us_states()
    return us.files() | {"us_covariates.csv": us.covariates.to_csv()}


def run(study: Study, report: Report) -> None:
    spec = study.model
    position(spec.policy, spec.aggregates, "policy (it must be one of model.aggregates)")
    data = study.data.read(None if spec.regions is None else spec.regions + spec.aggregates)
    for name in spec.aggregates:
        position(name, data.columns, f"column of {study.data.label}")
    regions = [name for name in data.columns if name not in spec.aggregates]
    model = SVAR(
        data[regions + spec.aggregates],
        spec.lags,
        regional_blocks(regions),
        prior=study.prior.build(regions, spec.aggregates),
    )

    # Every other input is checked before sampling starts.
    scale: Any = spec.scale
    if scale not in (None, "steady_state", "mean"):
        scale = regional.positive_scale(by_region(scale, regions), regions, "model.scale")
    polygons = study.map and study.map.read(regions)
    covariates = study.bma and _covariates(study.bma, regions)

    result = report.fit(model)
    scale = regional.region_scale(result, scale, regions)
    responses = irf(result, spec.policy, spec.horizon, spec.size).drop_vars("shock")
    regional_responses = responses.sel(variable=regions).rename(variable="region")
    table, each = regional.summarise(regional_responses.isel(horizon=slice(-1)), scale)
    period = checks.period_name(data.index)

    _finding(report, spec, table, period)
    _responses(report, spec, bands(responses), table, period)
    _ranking(report, table, polygons, period)
    if study.bma is not None:
        _second_stage(report, study.bma, covariates, table, each["cumulative_pct"])
    total = each.sizes["chain"] * each.sizes["draw"]
    report.diagnostics(
        {"a0": results.parameters(result)["a0"], "cumulative response": each["cumulative_pct"]},
        f"{str(model).splitlines()[0]}. The {total:,} draws are independent. Of {min(total, 100)} evenly spaced draws, "
        f"{explosive_share(result, 100):.0%} have a root above one; such draws are kept.",
    )


def _covariates(settings: Averaging, regions: list[str]) -> pd.DataFrame:
    table = by_region(settings.covariates, regions)
    try:
        settings.build(pd.Series(np.arange(len(regions)), regions), table)
    except InputError as error:
        raise InputError(f"[bma], with {settings.covariates} as X: {error}") from error
    return table


def _finding(report: Report, spec: Specification, table: pd.DataFrame, period: str) -> None:
    effect = table["cumulative_pct"].sort_values()
    falls = effect[effect < 0]
    text = (
        f"After a rise of {spec.size:g} in {spec.policy!r}, {len(falls)} of {len(effect)} regions fall on average over "
        f"{spec.horizon} {period}s."
    )
    if len(falls):
        text += f" Hit hardest: {in_words(f'{name} ({number(value)}%)' for name, value in falls.head(3).items())}."
    chance = table["prob_negative"]
    report.findings += [
        text,
        f"A fall has a posterior probability of 90% or more in {(chance >= 0.9).sum()} of them, and a rise in "
        f"{(chance <= 0.1).sum()}. Figures are the mean response per {period}, "
        + ("times 100." if spec.scale is None else "in percent of the region's scale.")
        + (
            " For most regions the sign is uncertain, so read the ranking with care."
            if chance.between(0.1, 0.9).mean() > 0.5
            else ""
        ),
    ]


def _responses(report: Report, spec: Specification, found: xr.DataArray, table: pd.DataFrame, period: str) -> None:
    report.section(
        "Responses",
        "A region does not react to national series within the period; national series react to every region.",
    )
    order = table.sort_values("rank").index
    scaled = 100 * found.sel(variable=list(order)) / table.loc[order, "scale"].to_numpy()
    xlabel, ylabel = f"{period}s after the shock", "response × 100" if spec.scale is None else "% of the region's scale"
    if len(order) > 60:
        scaled = scaled.isel(variable=np.r_[:30, -30:0])
        report.text("The 30 regions at each end of the ranking are drawn; tables/responses.csv has all.")
    report.figure(
        plots.responses(scaled, xlabel=xlabel, ylabel=ylabel),
        "Regional responses, hardest hit first. Each panel has its own axis.",
    )
    report.figure(
        plots.responses(found.sel(variable=spec.aggregates), xlabel=xlabel), "National series, in their own units."
    )
    report.csv("responses", found.to_series().unstack("quantile").add_prefix("q"))


def _ranking(report: Report, table: pd.DataFrame, polygons: Any, period: str) -> None:
    report.section("Ranking")
    label = f"mean response per {period}, %"
    if polygons is not None:
        report.figure(
            plots.choropleth(table["cumulative_pct"], polygons, label=label), "Red regions fall; blue regions rise."
        )
    report.figure(
        plots.ranking(table, xlabel=label), "Points summarise the median response; intervals, each draw's response."
    )
    names = {
        "rank": "rank",
        "cumulative_pct": "mean response, %",
        "cumulative_pct_q05": "5% quantile",
        "cumulative_pct_q95": "95% quantile",
        "prob_negative": "P(fall)",
        "peak_pct": "peak, %",
        "peak_month": f"peak {period}",
        "cumulative_pct_68": "mean, outside the 68% band",
        "cumulative_pct_90": "mean, outside the 90% band",
    }
    ranked = table.sort_values("rank")
    caption = f"The last two columns count only {period}s in which zero is outside that band."
    report.table("sensitivity", ranked, caption, ranked[list(names)].rename(columns=names))


def _second_stage(
    report: Report, settings: Averaging, covariates: pd.DataFrame, table: pd.DataFrame, draws: xr.DataArray
) -> None:
    seed, found = report.study.sampler.seed, {}
    model = settings.build(-table["cumulative_pct"], covariates)
    found["cut posterior"] = cut = model.cut(-draws, settings.cut_draws, seed, report.progress)
    for name, column in RUNS.items():
        if table[column].nunique() == 1:
            warn(
                f"The run '{name}' is left out: no region's response is outside that band, so there is nothing "
                f"to explain."
            )
            continue
        model = settings.build(-table[column], covariates)
        exact = covariates.shape[1] - len(model.always) <= QUICK
        found[name] = model.enumerate() if exact else inclusion(model.fit(seed=seed, progress=report.progress))
    order = cut["pip"].sort_values(ascending=False).index
    report.section(
        "Why",
        "Minus the response is regressed on every subset of the covariates, so a positive coefficient means a "
        "harder hit. "
        "The paper's six runs treat estimated responses as data. The cut posterior averages the same regression over "
        f"{min(settings.cut_draws, draws[..., 0].size)} draws of the cumulative response, and so carries their "
        f"uncertainty. "
        "These are associations across regions, not causal effects.",
    )
    report.figure(plots.inclusion(found), "Bars: the cut posterior. Marks: the paper's runs.")
    pips = pd.DataFrame({name: part["pip"] for name, part in found.items()}).loc[order]
    report.table("inclusion", pips, "Posterior inclusion probabilities.", pips.round(3))
    report.table("cut_posterior", cut.loc[order], "The cut posterior of each coefficient.")
    runs = pd.concat(found, names=["run"])[["pip", "mean", "sd"]].drop(index="cut posterior")
    cells = runs["mean"].map(number) + " (" + runs["sd"].map(number) + ")"
    shown = cells.unstack("run").loc[order, list(found)[1:]]
    report.table("bma_runs", runs, "Posterior mean (sd) of each coefficient in the paper's runs.", shown)
    report.findings.append(_explanation(cut.drop(index=list(model.always)), found["cumulative"]))


def _explanation(cut: pd.DataFrame, plain: pd.DataFrame) -> str:
    if cut.empty:
        return "Every covariate is forced into the regression; see the coefficients below."
    best = cut.sort_values("pip", ascending=False)

    def described(rows: pd.DataFrame) -> str:
        return in_words(
            f"{name} (inclusion probability {row['pip']:.2f}; higher goes with a "
            f"{'harder' if row['mean'] > 0 else 'softer'} hit)"
            for name, row in rows.iterrows()
        )

    if best["pip"].iloc[0] > 0.5:
        return f"What goes with the differences between regions: {described(best[best['pip'] > 0.5].head(3))}."
    top = plain.loc[cut.index, "pip"]
    return (
        f"No covariate clearly explains the differences once the responses' uncertainty is counted. The best is "
        f"{described(best.head(1))}. With the responses taken as exact, it is {top.idxmax()} ({top.max():.2f})."
    )
