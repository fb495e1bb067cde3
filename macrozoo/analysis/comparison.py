"""Which model fits the same observations best: marginal likelihoods, leave-one-out, and rolling forecasts."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from macrozoo import results
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, listing, warn, whole_number
from macrozoo.models.sims_zha import SimsZha
from macrozoo.models.spatial_svar import SpatialSVAR
from macrozoo.models.svar import SVAR, restrictions
from macrozoo.models.svar.evidence import Evidence
from macrozoo.results import Estimate, Result

REBUILT = ("SVAR", "SpatialSVAR")


def model_of(result: Any) -> Any:
    """The SVAR or spatial SVAR that gave a result, built again from what the result holds."""
    if isinstance(result, SVAR | SpatialSVAR):
        return result
    if (kind := results.attributes(result).get("model")) not in REBUILT:
        raise InputError(
            f"This needs an SVAR or a SpatialSVAR, or its result, not that of {kind or 'another program'}."
        )
    options, constant = results.options(result), results.group(result, "constant_data")
    data = pd.concat([constant["presample"].to_pandas(), results.group(result, "observed_data")["y"].to_pandas()])
    prior = SimsZha.from_record(options["prior"])
    if kind == "SpatialSVAR":
        given = (options[name] for name in ("policy", "lags", "spatial_lags", "contemporaneous"))
        return SpatialSVAR(data, constant["weights"].to_pandas(), constant["shares"].to_series(), *given, prior=prior)  # type: ignore[misc]
    exog = (
        pd.concat([constant[name].to_pandas() for name in ("exog_presample", "exog_data")])
        if "exog_data" in constant
        else None
    )
    current, lagged = (restrictions.restore(options[name]) for name in ("identification", "lag_restrictions"))
    return SVAR(data, options["lags"], current, lagged, prior, exog, volatile=options.get("volatile"))


def marginal_likelihood(result: Any, method: str = "auto", seed: int = 0) -> Evidence:
    """:meth:`SVAR.marginal_likelihood` of a model, or of the model that gave a result."""
    if not isinstance(model := model_of(result), SVAR):
        raise InputError("Only the SVAR has a marginal likelihood here. Compare this model by LOO or rolling scores.")
    return model.marginal_likelihood(method, seed=seed)


def lag_evidence(model: SVAR, lags: Iterable[int], tune: Iterable[str] = ()) -> tuple[pd.DataFrame, dict[int, SVAR]]:
    """The marginal likelihood and posterior probability of each number of lags, on the dates that all share.

    ``tune`` names hyperparameters to optimise for each. Returns the table and the models.
    """
    orders, names = (
        sorted({whole_number(p, "A number of lags") for p in lags}),
        [tune] if isinstance(tune, str) else list(tune),
    )
    if not orders or not isinstance(model, SVAR):
        raise InputError("lag_evidence needs an SVAR and one or more numbers of lags.")
    models = {p: model.replace(data=model.data.iloc[orders[-1] - p :], lags=p) for p in orders}
    models = {p: each.tune(names) if names else each for p, each in models.items()}
    rows = {
        p: (*each.marginal_likelihood()[:2], *(getattr(each.prior, n) for n in names)) for p, each in models.items()
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["log_evidence", "error", *names]).rename_axis("lags")
    return table.assign(probability=special.softmax(table["log_evidence"].to_numpy())), models


def rolling_scores(result: Any, periods: int = 12, draws: int = 1000, seed: int = 0) -> pd.DataFrame:
    """The log predictive density of each of the last ``periods``, from the model refitted to the dates before it.

    The prior's scales come from those dates too; hyperparameters stay as they are. ``error`` is the Monte Carlo
    error, taking draws as independent. Near one it means that a single draw dominates, and the score is too low.
    """
    model, rows = model_of(result), {}
    total, count = len(model.data), whole_number(periods, "periods")
    if total - count < 2 * model.lags + 3:
        raise InputError(f"Scoring {count} periods leaves too few to fit: the most is {total - 2 * model.lags - 3}.")
    for row in range(total - count, total):
        values = model._predictive(row, whole_number(draws, "draws", 4), whole_number(seed, "seed", 0) + row)
        rows[model.data.index[row]] = (
            special.logsumexp(values) - np.log(len(values)),
            special.softmax(values).std() * np.sqrt(len(values)),
        )
    return pd.DataFrame.from_dict(rows, "index", columns=["log_score", "error"]).rename_axis("date")


def _same_observations(fits: Mapping[str, Result]) -> None:
    observed: dict[str, xr.DataArray] = {}
    for name, fit in fits.items():
        if isinstance(fit, Estimate) or "y" not in results.group(fit, "observed_data"):
            raise InputError(f"{name!r} is not a posterior with its data. Compare results of fit() or var_result().")
        observed[name] = results.group(fit, "observed_data")["y"]
    (base, first), *others = observed.items()
    for name, y in others:
        pair = f"{base!r} and {name!r} were fitted to different observations"
        if y.dims != first.dims:
            raise InputError(f"{pair}, {first.dims} and {y.dims}. Compare models of the same data.")
        for dim in first.dims:
            if len(odd := first.indexes[dim].symmetric_difference(y.indexes[dim])) and dim == "date":
                ends = [
                    max(o.indexes[dim][0] for o in observed.values()),
                    min(o.indexes[dim][-1] for o in observed.values()),
                ]
                raise InputError(
                    f"{pair}: only one has {listing(map(checks.show, odd), 3)}. Refit so that each explains "
                    f"{' to '.join(map(checks.show, ends))}: a model with p lags needs data from p periods "
                    f"earlier, and no more."
                )
            if len(odd):
                raise InputError(f"{pair}: only one has the {dim} {listing(odd)}. Refit them on the same ones.")
        if not np.allclose(first, y.reindex_like(first), rtol=1e-10, atol=0, equal_nan=True):
            raise InputError(
                f"{pair}: their values differ. Refit them on the same data, in the same units and transforms."
            )


def compare(fits: Mapping[str, Result], rolling: int = 8, seed: int = 0) -> pd.DataFrame:
    """A row for each named posterior. Higher is better, and a measure that a model lacks is NaN.

    ``log_evidence`` is the marginal likelihood of an SVAR, or of an enumerated BMA relative to the empty model, and
    ``probability`` is among the models that have one. ``elpd_loo`` is ArviZ's; it cannot be trusted where
    ``bad_pareto_k`` counts periods. ``log_score`` sums :func:`rolling_scores` over the last ``rolling`` periods.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise InputError('compare needs a mapping from names to results, such as {"a": first, "b": second}.')
    _same_observations(fits)
    rows, pointwise, rolling = {}, {}, whole_number(rolling, "rolling", 0)
    for name, fit in fits.items():
        row: dict[str, Any] = {}
        kind, constant = results.attributes(fit).get("model"), results.group(fit, "constant_data")
        model = model_of(fit) if kind in REBUILT else None
        if isinstance(model, SVAR):
            row["log_evidence"], row["evidence_error"], _ = model.marginal_likelihood(seed=seed)
        elif "log_evidence" in constant:
            row["log_evidence"], row["evidence_error"] = float(constant["log_evidence"]), 0.0
        if "y" in results.group(fit, "log_likelihood"):
            pointwise[name], k = results.leave_one_out(fit)
            row |= {
                "elpd_loo": pointwise[name].sum(),
                "loo_se": pointwise[name].std() * len(k) ** 0.5,
                "bad_pareto_k": (~(k <= 0.7)).sum(),
            }
            if row["bad_pareto_k"]:
                warn(
                    f"LOO is unreliable for {name!r}: Pareto k is above 0.7 in {row['bad_pareto_k']} of {len(k)} "
                    f"periods."
                )
        if model is not None and rolling:
            scores = rolling_scores(model, rolling, seed=seed)
            row |= {"log_score": scores["log_score"].sum(), "score_error": np.linalg.norm(scores["error"])}
            if scores["error"].max() > 0.5:
                warn(
                    f"The rolling scores of {name!r} rest on few draws, and are too low. Use rolling_scores with more."
                )
        rows[name] = row
    columns = [
        "log_evidence",
        "evidence_error",
        "probability",
        "elpd_loo",
        "loo_se",
        "loo_diff_se",
        "bad_pareto_k",
        "log_score",
        "score_error",
    ]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="model"), columns).astype(float)
    odds = np.exp(table["log_evidence"] - table["log_evidence"].max())
    table["probability"] = odds / odds.sum() if odds.count() else np.nan
    if pointwise:
        gaps = pd.DataFrame(pointwise).sub(pointwise[table["elpd_loo"].idxmax()], axis=0)
        table["loo_diff_se"] = gaps.std() * len(gaps) ** 0.5
    return table
