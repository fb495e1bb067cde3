"""Rocha and Nakane's size, 3 panels of 8 regions, and Camara and Rocha's, 510 units over 87 quarters."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import macrozoo as mz
from truths.records import Design, Record, autoregressions, band, dated, quantile_band, size, table_band, true_responses

MONTHS = 108
NOT_MONETARY = "may not be monetary"
STATE_SIZES = [2, 4, 4, 5, 6, 6, 9, 11, 11, 11, 11, 12, 14, 15, 18, 18, 18, 19, 21, 22, 22, 24, 29, 34, 43, 52, 69]
COMPONENTS = ["national", "group", "local"]


def true_rate(effect: bool) -> np.ndarray:
    """The rate's response over 24 months: that of ``simulated_common_shock``, or of the unrelated rate."""
    if not effect:
        return 3 * np.sqrt(1 - 0.95**2) * 0.95 ** np.arange(24)
    dynamics = np.array([[0.4, 0, 0.5], [0.2, 0.5, 0], [0, -0.2, 0.6]])
    return true_responses(dynamics[None], np.array([0, 0, -1.0]), 23) @ [0.8, 0.3, -1]


def common_shock(effect: bool, aggregates: list[str], months: int, seed: int) -> Iterator[Record]:
    """Without an ``effect``, the rate is a persistent series that has nothing to do with the panels."""
    rng = np.random.default_rng([seed, 1])
    data = mz.simulated_common_shock(months, 8, seed)
    national = data.national if effect else data.national.assign(rate=3 * autoregressions(rng, 0.95, months, 1))
    model = mz.DynamicFactor(data.panels, national, "rate", aggregates=aggregates)
    true = data.responses.cumsum().to_numpy() * effect
    fits = {
        "bootstrap": model.estimate(199, seed, progress=False),
        "posterior": model.fit(100, seed=seed, progress=False),
    }
    weights = fits["bootstrap"].params["weight"].sel(panel="industry").values
    for name, fit in fits.items():
        warning = "very persistent" if "rate" in aggregates else NOT_MONETARY
        if effect and name == "bootstrap":
            warning = "bootstrap's bands are too narrow"
        found = mz.factor_bands(fit, "industry", 23, cumulative=True).values[:, 1:]
        table = mz.factor_ranking(fit, "industry", 23).loc[data.exposure.index]
        rate = mz.factor_bands(fit, "national", 23).sel(region="rate").values
        records = [
            quantile_band(f"Cumulative responses, months 1 to 23: {name}", true[1:24], found[..., :-1]),
            quantile_band(f"Their weighted average: {name}", true[1:24] @ weights, found[..., -1]),
            table_band(f"Sum over 24 months: {name}", true[23], table, "cumulative"),
        ]
        if effect or "rate" in aggregates:
            records.append(quantile_band(f"The rate's response: {name}", true_rate(effect), rate))
        for record in records:
            yield record.warned_by(warning)
    unrelated = pd.DataFrame(rng.normal(size=(8, 10)), data.exposure.index)
    table = mz.factor_correlations(fits["bootstrap"], "industry", unrelated, 23)
    yield size("Correlations with unrelated covariates", table[["pvalue", "pvalue_absolute"]])


def nested_parts(rng: np.random.Generator, group: np.ndarray, periods: int, kind: str) -> np.ndarray:
    """(component, date, unit). ``"even"`` has shares of 0.5, 0.2 and 0.3 in every unit."""
    groups = group.max() + 1
    national = np.sqrt(0.5) * autoregressions(rng, 0.6, periods, 1) * np.ones(len(group))
    own = np.sqrt(0.2) * autoregressions(rng, 0.4, periods, groups)[:, group]
    local = np.sqrt(0.3) * autoregressions(rng, 0.2, periods, len(group))
    if kind == "uneven":  # loadings differ within and between groups, a few are negative, and noise has fat tails
        fixed = np.random.default_rng(0)
        national *= fixed.normal(0.8, 0.3, groups)[group] + fixed.normal(0, 0.3, len(group))
        own *= fixed.uniform(0.3, 1.7, len(group))
        local *= fixed.uniform(0.6, 1.4, len(group)) / np.sqrt(rng.chisquare(8, local.shape) / 6)
    return np.array([national, own, local]) * np.array([kind != "null", kind != "null", 1])[:, None, None]


def true_yearly_shares(parts: np.ndarray, years: pd.Index) -> pd.DataFrame:
    """Each part's sum of squares in the year over the three's total, as the mean over units."""
    rows = {}
    for year in years.unique():
        squares = (parts[:, years == year] ** 2).sum(axis=1)
        rows[year] = (squares / squares.sum(axis=0)).mean(axis=1)
    return pd.DataFrame.from_dict(rows, "index", columns=COMPONENTS)


def shares(sizes: list[int], periods: int, kind: str, seed: int) -> Iterator[Record]:
    """The truth is the sample's own share, cov(part, y)/var(y) of the simulated parts."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    parts = nested_parts(np.random.default_rng([seed, 1]), group, periods, kind)
    panel = dated(parts.sum(axis=0), [f"U{i:03d}" for i in range(len(group))], "QS")
    groups = pd.Series([f"G{g:02d}" for g in group], panel.columns)
    centred = parts - parts.mean(axis=1, keepdims=True)
    covariances = (centred * centred.sum(axis=0)).sum(axis=1)
    by_unit = pd.DataFrame((covariances / covariances.sum(axis=0)).T, panel.columns, COMPONENTS)
    true = {"overall": by_unit.mean().to_frame().T, "group": by_unit.groupby(groups).mean(), "unit": by_unit}

    model = mz.HierarchicalFactor(panel, groups)
    fit = model.fit(100, 2, 30, seed, progress=False, thin=3)
    for by, wanted in true.items():
        table = mz.component_shares(fit, by)
        where = "overall" if by == "overall" else f"by {by}"
        for component in COMPONENTS:
            record = table_band(f"{component.capitalize()} share, {where}", wanted[component], table, component)
            yield record if by == "overall" else record.warned_by("the model pools them")
    of_variances = (parts.var(axis=1) / parts.var(axis=1).sum(axis=0))[0].mean()
    overall = mz.component_shares(fit, "overall")
    yield table_band("National share, overall, against the parts' variances", [of_variances], overall, "national")
    yearly = true_yearly_shares(centred, panel.index.year)
    for component in COMPONENTS[:2]:
        found = mz.yearly_shares(fit, 20)[component].groupby("year").mean()
        yield band(f"{component.capitalize()} share, by year", yearly[component], found)

    estimate = model.estimate(shuffles=3, seed=seed)
    for component in COMPONENTS[:2]:
        label = f"{component.capitalize()} share"
        found = mz.component_shares(estimate, "overall")[component]
        yield band(f"{label}, overall: `estimate`", true["overall"][component], found).warned_by("On shuffled data")
        found = mz.yearly_shares(estimate)[component].groupby("year").mean()
        yield band(f"{label}, by year: `estimate`", yearly[component], found).warned_by("On shuffled data")


def share_regressions(seed: int) -> Iterator[Record]:
    """Yearly shares on a persistent covariate, partly common to a state, and on recessions. Neither matters."""
    rng = np.random.default_rng([seed, 1])
    group = np.repeat(np.arange(27), STATE_SIZES)
    panel = dated(nested_parts(rng, group, 87, "uneven").sum(axis=0), [f"U{i:03d}" for i in range(510)], "QS")
    yearly = mz.yearly_shares(mz.HierarchicalFactor(panel, dict(zip(panel, group, strict=True))).estimate(shuffles=0))
    x = autoregressions(rng, 0.8, 22, 510) + 0.5 * autoregressions(rng, 0.8, 22, 27)[:, group]
    covariates = pd.DataFrame({"x": x.T.ravel()}, yearly.index)
    recessions = [(1997, 1997), (1999, 1999), (2004, 2005), (2010, 2012), (2016, 2016)]
    for label, name, table in (
        ("Covariate", "x", mz.share_regressions(yearly, covariates)),
        ("Recession dummy", "recession", mz.share_regressions(yearly, None, recessions)),
    ):
        yield size(f"{label}, plain errors", table["pvalue"]).warned_by(f"make {name!r} look")
        yield size(f"{label}, errors by unit", table["pvalue_clustered"]).warned_by(f"make {name!r} look")
        yield size(f"{label}, two-way errors", table["pvalue_two_way"])


PANELS = ["industry", "prices", "credit"]
DESIGNS = {
    "common_shock": Design(
        "three shocks drive the panels, over 108 months.", 300, partial(common_shock, True, PANELS, MONTHS)
    ),
    "common_shock_null": Design(
        "the rate is unrelated to the panels, and persistent.", 100, partial(common_shock, False, PANELS, MONTHS)
    ),
    "common_shock_null_rate": Design(
        "the same, with the rate among the aggregates.",
        80,
        partial(common_shock, False, ["industry", "prices", "rate"], MONTHS),
    ),
    "shares": Design("510 units × 87 quarters, with equal loadings.", 30, partial(shares, STATE_SIZES, 87, "even")),
    "shares_uneven": Design(
        "510 × 87, with uneven loadings and fat tails.", 30, partial(shares, STATE_SIZES, 87, "uneven")
    ),
    "shares_long": Design(
        "150 units in 10 groups × 160 quarters, with equal loadings.", 60, partial(shares, [15] * 10, 160, "even")
    ),
    "shares_long_uneven": Design("150 × 160, uneven.", 30, partial(shares, [15] * 10, 160, "uneven")),
    "shares_null": Design("510 × 87, with nothing in common.", 20, partial(shares, STATE_SIZES, 87, "null")),
    "share_regressions": Design("510 × 87, with regressors that do not matter.", 120, share_regressions),
}
