"""Marodin and Portugal's study: exchange-rate pass-through in a calm and in a volatile regime."""

from typing import Annotated, Any

import numpy as np
import numpyro.distributions as dist
import pandas as pd
from pydantic import Field

from macrozoo import plots, results
from macrozoo.analysis import tables
from macrozoo.analysis.bands import bands
from macrozoo.analysis.residuals import residual_autocorrelations
from macrozoo.analysis.switching import regimes, specification
from macrozoo.analysis.switching.responses import long_run_passthrough, regime_responses
from macrozoo.data_loaders import checks
from macrozoo.data_loaders.passthrough import passthrough_data
from macrozoo.errors import InputError, one_of
from macrozoo.models.ms_dsge import MSDSGE
from macrozoo.models.ms_dsge.equations import SURVEYS, VARIABLES
from macrozoo.models.ms_dsge.example import simulated_passthrough
from macrozoo.results import Estimate, Result
from macrozoo.studies.report import Report, number
from macrozoo.studies.settings import Count, Section, StudyFile
from macrozoo.studies.sources import Data

FAMILIES = ("Beta", "Gamma", "HalfNormal", "InverseGamma", "LogNormal", "Normal", "Uniform")


class Specification(Section):
    switching: Annotated[list[str], Field(min_length=1)] = ["kappa", "sigma_as"]
    columns: dict[str, str] = {}
    recipe: bool = False
    sigma_floor: float = 0.25
    horizon: Count = 20
    replications: Annotated[int, Field(ge=0)] = 5000
    determinate: bool = False


class Study(StudyFile):
    title: str = "Exchange-rate pass-through in calm and in crisis"
    data: Data
    model: Specification = Specification()
    prior: dict[str, Annotated[list[str | float], Field(min_length=2)]] = {}


def example() -> dict[str, str]:
    return {"simulated_passthrough.csv": simulated_passthrough().drop(columns="regime").to_csv()}


def _prior(name: str, given: list[Any]) -> Any:
    family = one_of(given[0], FAMILIES, f"distribution in prior.{name}")
    try:
        return getattr(dist, family)(*map(float, given[1:]), validate_args=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"prior.{name}: {given[1:]} are not valid arguments of {family}.") from error


def _from_raw_series(source: Data) -> pd.DataFrame:
    raw = {name: column for table in source.tables() for name, column in table.items()}
    names = ["inflation", "gdp", "rate", "exchange_rate", "expected_inflation", "expected_growth"]
    checks.require_labels(pd.Index(raw), names, "With model.recipe, data.sources")
    return passthrough_data(*(raw[name] for name in names), start=source.start, end=source.end)


def run(study: Study, report: Report) -> None:
    spec, names = study.model, [*VARIABLES, *SURVEYS]
    renamed = {one_of(name, names, "series in model.columns"): column for name, column in spec.columns.items()}
    if spec.recipe:
        data = _from_raw_series(study.data)
    else:
        data = study.data.read([renamed.get(name, name) for name in names]).set_axis(names, axis=1)
    priors = {name: _prior(name, given) for name, given in study.prior.items()}
    model = MSDSGE(data, spec.switching, priors=priors, sigma_floor=spec.sigma_floor)
    estimate, linear = model.estimate(), MSDSGE(data, ()).estimate()
    report.save(estimate, "estimate")
    posterior = report.fit(model, determinate=spec.determinate)

    report.summary = tables.parameter_table(posterior)["median"].rename("posterior median")
    _finding(report, posterior)
    report.section("Regimes", "Probabilities are posterior means.")
    report.figure(plots.regimes(posterior), "Shaded periods are more likely than not in regime 1.")
    report.csv("regime_probabilities", regimes.regime_probabilities(posterior).add_prefix("regime_"))
    report.table("episodes", regimes.regime_episodes(posterior), "Episodes of regime 1, in the data's units.")
    report.table(
        "regime_means",
        regimes.regime_means(posterior),
        "Means over the periods in which each regime is the likelier.",
    )
    report.section("Estimates")
    report.table("posterior", tables.parameter_table(posterior), "The posterior. [0] and [1] are the regimes.")
    caption = "Maximum likelihood, with outer-product errors. A p-value means little for a parameter at a bound."
    report.table("estimates", tables.parameter_table(estimate), caption)
    report.table("linear_estimates", tables.parameter_table(linear), "The linear model.")
    _tests(report, model, spec, estimate, linear)
    _responses(report, model, posterior, estimate, spec.horizon)
    report.section("Data")
    report.figure(plots.series(data), "The six series.")
    report.table("descriptive", tables.describe_series(data), "Descriptive statistics.")
    report.table(
        "unit_roots", tables.unit_root_tests(data), "Dickey-Fuller and Phillips-Perron tests; the null is a unit root."
    )
    params = results.parameters(posterior).drop_vars("regime_probability")
    diverging = float(results.group(posterior, "sample_stats")["diverging"].mean())
    report.diagnostics(
        {str(k): v for k, v in params.items()}, f"{str(model).splitlines()[0]}. {diverging:.1%} of the draws diverged."
    )


def _finding(report: Report, posterior: Result) -> None:
    effect = long_run_passthrough(posterior)
    low, middle, high = bands(effect, [0.9]).values.reshape(3, -1)
    shown = [
        f"{number(m)} (90% interval {number(a)} to {number(b)})" for a, m, b in zip(low, middle, high, strict=True)
    ]
    text = f"A depreciation of 1% adds {shown[0]} points to prices in the long run"
    if len(shown) == 2:
        higher = float((effect.sel(regime=1) > effect.sel(regime=0)).mean())
        report.findings += [
            f"{text} in regime 0, and {shown[1]} in regime 1.",
            f"Pass-through is higher in regime 1 with a posterior probability of {higher:.2f}.",
        ]
    else:
        report.findings.append(f"{text}, in both regimes.")
    lasts = bands(regimes.regime_durations(posterior), []).values[0]
    volatile = (
        "Regime 1 has the larger inflation shocks. "
        if "regime" in results.parameters(posterior)["sigma_as"].dims
        else ""
    )
    report.findings.append(f"{volatile}Regimes 0 and 1 last about {lasts[0]:.1f} and {lasts[1]:.1f} periods.")


def _tests(report: Report, model: MSDSGE, spec: Specification, estimate: Estimate, linear: Estimate) -> None:
    report.section("Do the regimes matter?")
    fits = {"switching": estimate, "linear": linear}
    rows = {
        name: (len(tables.parameter_table(fit)), fit.loglik, specification.schwarz(fit)) for name, fit in fits.items()
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["parameters", "log likelihood", "Schwarz criterion"])
    report.table("models", table.rename_axis("model"), "Higher is better.")
    seed = report.study.sampler.seed
    replications = min(spec.replications, 999)
    equal = [
        specification.equal_regimes_test(estimate, name, replications=replications, seed=seed)
        for name in model.switching
    ]
    wald = pd.DataFrame(equal).rename_axis("parameter")
    source = (
        f"{replications:,} bootstrap replications of the likelihood ratio" if replications else "the χ² distribution"
    )
    report.table(
        "wald",
        wald,
        f"Tests of equal values in both regimes, given that the other parameters switch. The p-value is from {source}.",
        wald[["difference", "statistic", "likelihood_ratio", "pvalue"]].rename(columns={"statistic": "Wald statistic"}),
    )
    if spec.replications:
        test = model.linearity_test(spec.replications, seed, report.progress)
        caption = (
            f"The bootstrap likelihood ratio under the linear model. {test.failed} of "
            f"{test.replications:,} fits failed."
        )
        report.figure(plots.bootstrap(test), caption)
        row = {name: [getattr(test, name)] for name in ("statistic", "pvalue", "replications", "failed")}
        report.csv("linearity", pd.DataFrame(row, pd.Index(["linearity"], name="test")))
        if np.isfinite(test.pvalue):
            verdict = "rejects" if test.pvalue < 0.05 else "does not reject"
            report.findings.append(
                f"At 5%, the bootstrap test {verdict} a model with one regime (p = {test.pvalue:.3f})."
            )
    for name, fit in fits.items():
        report.table(
            f"residuals_{name}", specification.residual_tests(fit), f"The {name} model's residuals; _p marks p-values."
        )
    autocorrelations = residual_autocorrelations(estimate, 20)
    report.figure(
        plots.autocorrelations(autocorrelations),
        "Autocorrelations of the switching model's standardised residuals. White noise stays between the dashed lines "
        "95% of the time.",
    )
    report.csv("residual_autocorrelations", autocorrelations)


def _responses(report: Report, model: MSDSGE, posterior: Result, estimate: Estimate, horizon: int) -> None:
    def by_regime(responses: Any) -> Any:
        paired = responses.stack(pair=("variable", "shock"))
        labels = [f"{variable} ← {shock}" for variable, shock in paired.indexes["pair"]]
        paired = paired.drop_vars(["pair", "variable", "shock"]).assign_coords(pair=labels)
        return plots.responses({f"regime {s}": paired.sel(regime=s) for s in (0, 1)}, xlabel="periods after the shock")

    report.section("Responses", "Shocks are one standard deviation, and the regime stays as it is.")
    responses = regime_responses(posterior, None, horizon)
    report.figure(by_regime(responses), "With the surveys held fixed: posterior medians and 68% bands.")
    report.csv("responses", bands(responses).to_series().unstack("quantile").add_prefix("q"))
    solution = model.solve(estimate.params)
    radii = f"r(D̄_Ω) = {solution.omega_radius:.4f} and r(D_F) = {solution.f_radius:.4f}"
    verdict = f"converges, with {radii}" if solution.converged else "does not converge"
    report.text(
        f"At the maximum-likelihood estimates the forward iteration {verdict}. The rational-expectations equilibrium "
        f"is {'' if solution.determinate else 'not '}determinate."
    )
    if solution.determinate:
        rational = regime_responses(estimate, None, horizon, expectations="rational")
        report.figure(by_regime(rational), "Under rational expectations, at the maximum-likelihood estimates.")
