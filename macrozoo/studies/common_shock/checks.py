"""The sections that check the model: its shock, its common movements and its draws."""

import pandas as pd

from macrozoo import plots, results
from macrozoo.analysis.factors.common_shock import factor_bands, shock_candidates, shock_check
from macrozoo.errors import counted
from macrozoo.language import say
from macrozoo.studies.common_shock.fitting import Fits
from macrozoo.studies.common_shock.settings import Specification
from macrozoo.studies.common_shock.words import candidate_names, with_unit
from macrozoo.studies.report import Report
from macrozoo.studies.wording import after_the_shock, capitalised, in_words, sample


def shock(report: Report, fits: Fits) -> None:
    """Show how the monetary shock was chosen, and whether it looks monetary."""
    report.section(
        say("Is the shock monetary?"),
        say(
            "The common movements are measured by a few aggregates. A candidate shock is the surprise in one of them "
            "that is left after the surprises in those ordered before it (a Cholesky shock). The one taken as monetary "
            "moves {target} most nearly as the policy shock does in a small vector autoregression (VAR) of national "
            "series. That VAR assumes that series listed before the policy rate do not react to it within the period.",
            target=report.label(fits.model.target),
        ),
    )
    _match(report, fits)
    _shock_check(report, fits)
    _candidates(report, fits)


def _match(report: Report, fits: Fits) -> None:
    model = fits.model
    in_factor_model = factor_bands(fits.estimate, "national", model.horizon - 1).sel(region=model.target, drop=True)
    in_national_var = fits.estimate.groups["constant_data"]["reference"]
    report.figure(
        plots.responses(
            {say("Chosen shock"): in_factor_model, say("National VAR's policy shock"): in_national_var},
            xlabel=after_the_shock(fits.period),
            ylabel=with_unit(say("response"), report.unit(model.target)),
        ),
        say(
            "The lines are the responses of {target} to the chosen shock and to the national VAR's policy shock. They "
            "lie close together if the chosen shock is monetary.",
            target=report.label(model.target),
        ),
        name="shock_match",
    )


def _shock_check(report: Report, fits: Fits) -> None:
    table = pd.DataFrame({"estimate": shock_check(fits.estimate), "posterior": shock_check(fits.posterior)}).T
    table = table.rename_axis("method")
    report.table(
        "shock_check",
        table,
        say(
            "A shock that is truly monetary has a correlation near 1 with the national VAR's policy shock, lies at a "
            "relative distance near 0 from that VAR's response, and raises the policy rate on impact."
        ),
        table.rename(index={"estimate": say("Paper's method"), "posterior": say("Bayesian median")}),
        headings={
            "method": say("Method"),
            "correlation": say("Correlation with the policy shock"),
            "relative_loss": say("Distance, relative to no response"),
            "rate_impact": with_unit(say("Move of the policy rate on impact"), report.unit(fits.model.policy)),
        },
    )


def _candidates(report: Report, fits: Fits) -> None:
    table = shock_candidates(fits.estimate).rename(columns={"probability": "bootstrap share"})
    table["posterior_probability"] = shock_candidates(fits.posterior)["probability"]
    report.table(
        "candidates",
        table,
        say(
            "The distance is the sum of squared gaps between a candidate's response and the national VAR's. The first "
            "candidate is the nearest, and so is chosen."
        ),
        table.rename(index=candidate_names(report, fits.model)),
        headings={
            "candidate": say("Candidate shock"),
            "loss": say("Distance"),
            "relative_loss": say("Distance, relative to no response"),
            "bootstrap share": say("Share of bootstrap samples that choose it"),
            "posterior_probability": say("Probability that it is the nearest"),
        },
        decimals={"bootstrap share": 3},
    )


def factors(report: Report, fits: Fits) -> None:
    """Show the evidence on the number of common shocks, and the aggregates (the paper's Figure 1, Tables 1 and 2)."""
    model = fits.model
    common_shocks, _ = model.hallin_liska()
    report.section(
        say("The common movements"),
        say(
            "Hallin and Liška's criterion finds {found} in the data. The model has {used}, and measures the common "
            "movements by {aggregates}.",
            found=counted(common_shocks, "common shock"),
            used=len(model.aggregates),
            aggregates=in_words(map(report.label, model.aggregates)),
        ),
    )
    captions = {
        "aggregates": say(
            "The left panel shows how much of the variance of the aggregates their largest dynamic eigenvalues "
            "explain. In the right panel, an eigenvalue that keeps growing as series are added marks a common shock."
        ),
        "series": say(
            "The left panel shows how much of the variance of all the series their largest dynamic eigenvalues "
            "explain. In the right panel, an eigenvalue that keeps growing as series are added marks a common shock."
        ),
    }
    for of, caption in captions.items():
        eigenvalues = model.dynamic_eigenvalues(of)
        report.figure(plots.eigenvalues(eigenvalues), caption, name=f"eigenvalues_{of}")
        report.csv(f"eigenvalues_{of}", eigenvalues)
    _condition_numbers(report, fits)
    _weights(report, fits)


def _condition_numbers(report: Report, fits: Fits) -> None:
    def labelled(names: str) -> str:
        return capitalised(in_words(map(report.label, names.split(", "))))

    table = fits.model.condition_numbers().to_frame()
    report.table(
        "condition_numbers",
        table,
        say(
            "Each row is a set of aggregates that could measure the common movements. Its condition number is 1 if "
            "they are uncorrelated, and grows as they repeat each other, so lower is better."
        ),
        table.rename(index=labelled),
        headings={"aggregates": say("Aggregates"), "condition_number": say("Condition number")},
    )


def _weights(report: Report, fits: Fits) -> None:
    initial = fits.estimate.groups["constant_data"]["initial_weight"]
    final = fits.estimate.params["weight"]
    table = pd.DataFrame({"initial": initial.to_series(), "final": final.to_series()})

    in_percent = {}
    headings = {"region": say("Region")}
    for panel, weights in table.groupby("panel", sort=False):
        name = capitalised(report.label(panel))
        headings[f"initial {panel}"] = say("{panel}, initial weight (%)", panel=name)
        headings[f"final {panel}"] = say("{panel}, final weight (%)", panel=name)
        for stage in table:
            in_percent[f"{stage} {panel}"] = 100 * weights[stage].droplevel("panel")
    report.table(
        "weights",
        table,
        say(
            "Each panel's aggregate is a weighted average of its regions. A region's initial weight is inverse to the "
            "variance of its series, and its final weight to the variance that the common movements leave unexplained."
        ),
        pd.DataFrame(in_percent),
        headings=headings,
        decimals=dict.fromkeys(in_percent, 1),
    )


def diagnostics(report: Report, spec: Specification, fits: Fits) -> None:
    """Describe the sample, and check the posterior's draws."""
    dates = results.group(fits.posterior, "observed_data").get_index("date")
    labels = {
        "a0": say("Contemporaneous coefficients"),
        "lag_coef": say("Lag coefficients"),
        "impact": say("Impact of the monetary shock"),
    }
    draws = results.parameters(fits.posterior)
    report.diagnostics(
        {name: draws[name] for name in labels},
        say(
            "The VAR of the aggregates has {lags}, and explains {sample}. The draws of the Bayesian fit are "
            "independent of each other.",
            lags=counted(spec.lags, "lag"),
            sample=sample(dates),
        ),
        labels=labels,
    )
