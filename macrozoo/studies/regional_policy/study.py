"""Serrano and Nakane's two stages: regional responses from an SVAR, then model averaging over covariates."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from macrozoo import plots, results
from macrozoo.analysis.averaging import inclusion
from macrozoo.analysis.bands import bands
from macrozoo.analysis.regions import scales
from macrozoo.analysis.regions.lags import LagAverage, average_over_lags
from macrozoo.analysis.regions.sensitivity import summarise
from macrozoo.analysis.responses import irf
from macrozoo.analysis.tables import parameter_table
from macrozoo.analysis.var.responses import explosive_share
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.examples import us_states
from macrozoo.errors import InputError, position, warn
from macrozoo.models.bma import BMA
from macrozoo.models.bma.model import QUICK
from macrozoo.models.svar import SVAR, regional_blocks
from macrozoo.results.views.averaging import CONSTANT
from macrozoo.studies.report import Report, in_words, number
from macrozoo.studies.settings import Count, Date, File, Map, Prior, Section, StudyFile
from macrozoo.studies.sources import Data, Source, by_region

GRID_DEFAULTS: dict[str, dict[str, Any]] = {"model": {"compare_lags": []}}
"""A cell of a grid fits only its own number of lags, unless the study file says otherwise."""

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
    compare_lags: list[Count] | None = None
    tune: list[str] = []
    stream: bool = False
    volatile: list[Date | Annotated[list[Date], Field(min_length=2, max_length=2)]] = []
    horizon: Annotated[int, Field(ge=2)] = 48
    size: Annotated[float, Field(gt=0)] = 1.0
    scale: Literal["steady_state", "mean"] | File | Source | None = None
    units: str | None = None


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
        volatile=[slice(*p) if isinstance(p, list) else p for p in spec.volatile],
    )

    # Every other input is checked before sampling starts.
    scale: Any = spec.scale
    if scale not in (None, "steady_state", "mean"):
        scale = scales.positive_scale(by_region(scale, regions), regions, "model.scale")
    units = scales.response_units(spec.units, scale is not None, data[regions])
    polygons = study.map and study.map.read(regions)
    covariates = study.bma and _covariates(study.bma, regions)

    orders = _orders(spec, data)
    model = model.tune(spec.tune) if spec.tune else model
    result = report.fit(model, responses=(spec.policy, spec.horizon) if spec.stream else None)
    scale = scales.region_scale(result, scale, regions)
    responses = irf(result, spec.policy, spec.horizon, spec.size).drop_vars("shock")
    regional_responses = responses.sel(variable=regions).rename(variable="region")
    table, each = summarise(regional_responses.isel(horizon=slice(-1)), scale, units)
    period = checks.period_name(data.index)

    report.summary = table["cumulative_pct"].rename(_measure(table, period))
    _finding(report, spec, table, period)
    _responses(report, spec, bands(responses), table, units, period)
    _ranking(report, table, polygons, period)
    if len(orders) > 1:
        over_lags = average_over_lags(
            model,
            spec.policy,
            orders,
            spec.horizon,
            scale=None if spec.scale is None else scale,
            size=spec.size,
            units=spec.units,
            tune=spec.tune,
            seed=study.sampler.seed,
            stream=spec.stream,
            progress=report.progress,
        )
        _across_lags(report, spec, over_lags, period)
    if study.bma is not None:
        _second_stage(report, study.bma, covariates, table, each["cumulative_pct"])
    total = each.sizes["chain"] * each.sizes["draw"]
    checked = {"cumulative response": each["cumulative_pct"]}
    text = f"{str(model).splitlines()[0]}. There are {total:,} draws. The prior is {model.prior}."
    if not spec.stream:
        checked["a0"] = results.parameters(result)["a0"]
        text += (
            f" Of {min(total, 100)} evenly spaced draws, {explosive_share(result, 100):.0%} have a root "
            f"above one; such draws are kept."
        )
    report.diagnostics(checked, text)
    if spec.volatile:
        report.table("volatility", parameter_table(result, ["volatility"]), "The shocks' scale on the volatile dates.")


def _measure(table: pd.DataFrame, period: str) -> str:
    return f"mean per {period}, {table.attrs['units']}"


def _orders(spec: Specification, data: pd.DataFrame) -> list[int]:
    usual = {"month": [1, 2, 3, 6, 12], "quarter": [1, 2, 4]}.get(checks.period_name(data.index), [1, 2])
    orders = (
        [p for p in usual if len(data) > 6 * p and not spec.stream] if spec.compare_lags is None else spec.compare_lags
    )
    if len(data) < 2 * max(orders, default=0) + 2:
        raise InputError(f"model.compare_lags goes up to {max(orders)}, which is too many for {len(data)} rows.")
    return sorted({*orders, spec.lags})


def _across_lags(report: Report, spec: Specification, found: LagAverage, period: str) -> None:
    chance = found.evidence["probability"]
    effects = pd.DataFrame({f"{lags} lags": table["cumulative_pct"] for lags, table in found.tables.items()})
    names = {"rank": "weighted rank", "cumulative_pct": "weighted effect", "prob_negative": "weighted P(fall)"}
    ranks = effects.rank(method="min").astype(int).add_prefix("rank, ")
    ranked = found.average.rename(columns=names).join(ranks).sort_values("weighted rank")
    evidence = found.evidence.copy()
    evidence["regions that fall"] = (effects < 0).sum().to_numpy()
    agreement = effects.corrwith(found.average["cumulative_pct"], method="spearman")
    evidence["rank correlation with the weighted"] = agreement.to_numpy()

    report.section(
        "Lags",
        "Each number of lags is fitted to the same dates, with 1,000 draws, and weighted by its marginal likelihood.",
    )
    report.table("lag_evidence", evidence, "The evidence for each number of lags.")
    tables = {
        f"{lags} lags (weight {chance[lags]:.2f})": table.loc[ranked.index] for lags, table in found.tables.items()
    }
    report.figure(plots.ranking(tables, xlabel=_measure(found.average, period)), "With 68% intervals.")
    report.table("lag_ranking", ranked.join(effects), "How the ranking moves with the lags.", ranked)
    flips = ((effects < 0).any(axis=1) & (effects > 0).any(axis=1)).sum()
    report.findings.append(
        f"Among {in_words(found.tables)} lags the data favour {chance.idxmax()} (probability {chance.max():.2f}); "
        f"the results above use {spec.lags}. The sign changes with the lags in {flips} of {len(effects)} regions. "
        f"Weighted by the evidence, the lowest are {in_words(ranked.index[:3])}."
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
        sign = "%" if table.attrs["units"].startswith("%") else ""
        text += f" Hit hardest: {in_words(f'{name} ({number(value)}{sign})' for name, value in falls.head(3).items())}."
    chance = table["prob_negative"]
    report.findings += [
        text,
        f"A fall has a posterior probability of 90% or more in {(chance >= 0.9).sum()} of them, and a rise in "
        f"{(chance <= 0.1).sum()}. Figures are means per {period} ({table.attrs['units']})."
        + (
            " For most regions the sign is uncertain, so read the ranking with care."
            if chance.between(0.1, 0.9).mean() > 0.5
            else ""
        ),
    ]


def _responses(
    report: Report, spec: Specification, found: xr.DataArray, table: pd.DataFrame, units: scales.Units, period: str
) -> None:
    report.section(
        "Responses",
        "A region does not react to national series within the period; national series react to every region.",
    )
    order = table.sort_values("rank").index
    scaled = units.factor * found.sel(variable=list(order)) / table.loc[order, "scale"].to_numpy()
    xlabel = f"{period}s after the shock"
    if len(order) > 60:
        scaled = scaled.isel(variable=np.r_[:30, -30:0])
        report.text("The 30 regions at each end of the ranking are drawn; tables/responses.csv has all.")
    report.figure(
        plots.responses(scaled, xlabel=xlabel, ylabel=units.label),
        "Regional responses, hardest hit first. Each panel has its own axis.",
    )
    report.figure(
        plots.responses(found.sel(variable=spec.aggregates), xlabel=xlabel), "National series, in their own units."
    )
    report.csv("responses", found.to_series().unstack("quantile").add_prefix("q"))


def _ranking(report: Report, table: pd.DataFrame, polygons: Any, period: str) -> None:
    report.section("Ranking")
    label = _measure(table, period)
    if polygons is not None:
        report.figure(
            plots.choropleth(table["cumulative_pct"], polygons, label=label), "Red regions fall; blue regions rise."
        )
    report.figure(
        plots.ranking(table, xlabel=label), "Points summarise the median response; intervals, each draw's response."
    )
    names = {
        "rank": "rank",
        "cumulative_pct": "mean",
        "cumulative_pct_q05": "5% quantile",
        "cumulative_pct_q95": "95% quantile",
        "prob_negative": "P(fall)",
        "peak_pct": "peak",
        "peak_month": f"peak {period}",
        "cumulative_pct_68": "mean, outside the 68% band",
        "cumulative_pct_90": "mean, outside the 90% band",
    }
    ranked = table.sort_values("rank")
    caption = (
        f"Means and peaks are per {period} ({table.attrs['units']}). The last two columns count only {period}s in "
        "which zero is outside that band."
    )
    report.table("sensitivity", ranked, caption, ranked[list(names)].rename(columns=names))


def _second_stage(
    report: Report, settings: Averaging, covariates: pd.DataFrame, table: pd.DataFrame, draws: xr.DataArray
) -> None:
    seed = report.study.sampler.seed
    coefficients = {}
    model = settings.build(-table["cumulative_pct"], covariates)
    cut = model.cut(-draws, settings.cut_draws, seed, report.progress)
    for name, column in RUNS.items():
        if table[column].nunique() == 1:
            warn(
                f"The run '{name}' is left out: no region's response is outside that band, so there is nothing "
                f"to explain."
            )
            continue
        model = settings.build(-table[column], covariates)
        if covariates.shape[1] - len(model.always) <= QUICK:
            coefficients[name] = model.enumerate(constant=True)
        else:
            fit = model.fit(seed=seed, progress=report.progress)
            report.judge(fit, f"Model averaging, run '{name}'")
            coefficients[name] = inclusion(fit, constant=True)
    found = {"cut posterior": cut} | {name: part.drop(index=CONSTANT) for name, part in coefficients.items()}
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
    runs = pd.concat(coefficients, names=["run"])[["pip", "mean", "sd"]]
    cells = runs["mean"].map(number) + runs["sd"].map(lambda sd: "" if np.isnan(sd) else f" ({number(sd)})")
    shown = cells.unstack("run").loc[[CONSTANT, *order], list(coefficients)]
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
