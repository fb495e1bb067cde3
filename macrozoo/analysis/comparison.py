"""Which model fits the same observations best: marginal likelihoods, leave-one-out, and rolling forecasts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.periods import same_periods
from macrozoo.errors import InputError, listing, warn, whole_number
from macrozoo.language import say
from macrozoo.results import Result, protocols
from macrozoo.results.in_arviz import leave_one_out
from macrozoo.results.protocols import Evidence, HasEvidence, PredictsOneStep
from macrozoo.results.views import View

COLUMNS = [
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
LARGEST_PARETO_K = 0.7
LARGEST_SCORE_ERROR = 0.5


def marginal_likelihood(result: Any, method: str = "auto", seed: int = 0) -> Evidence:
    """Compute the log marginal likelihood of a model, or of the model that gave a result.

    Args:
        result: A model that has ``marginal_likelihood``, such as an `SVAR`, or its result.
        method: Any but ``"auto"`` is passed on to the model.
        seed: The seed of any simulation.

    Returns:
        Its ``value``, its Monte Carlo ``error``, and the ``method`` in words.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> evidence = mz.marginal_likelihood(result)
        >>> evidence.method, evidence.error
        ('closed form', 0.0)
    """
    lacks = "has no marginal likelihood, as an SVAR has. Compare it by LOO or rolling scores."
    model = protocols.model_with(HasEvidence, result, lacks)
    options = {} if method == "auto" else {"method": method}
    return model.marginal_likelihood(seed=seed, **options)


def rolling_scores(result: Any, periods: int = 12, draws: int = 1000, seed: int = 0) -> pd.DataFrame:
    """Score a model's one-step forecasts of the last periods, refitting it to the dates before each.

    The prior's scales come from those earlier dates too. Its hyperparameters stay as they are.

    Args:
        result: A model that has ``predictive_densities``, such as an SVAR or a spatial SVAR, or its result.
        periods: How many of the last periods to score.
        draws: The number of draws for each.
        seed: The seed of the draws.

    Returns:
        A row for each date, with its log predictive density, ``log_score``, and a Monte Carlo ``error`` that takes
        the draws as independent. An error near one means that a single draw dominates, and the score is too low.

    Examples:
        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> mz.rolling_scores(result, periods=2).index.year.tolist()
        [2007, 2008]
    """
    lacks = "has no rolling scores, as an SVAR and a SpatialSVAR have. Compare it by LOO."
    model = protocols.model_with(PredictsOneStep, result, lacks)
    periods = whole_number(periods, "periods")
    draws = whole_number(draws, "draws", 4)
    seed = whole_number(seed, "seed", 0)
    scorable = model.scorable_rows()
    if periods > len(scorable):
        raise InputError(f"Scoring {periods} periods leaves too few to fit: the most is {len(scorable)}.")
    rows = {}
    for row, date in scorable.iloc[-periods:].items():
        # The predictive density is the mean of the draws' densities.
        log_densities = model.predictive_densities(row, draws, seed + row)
        score = special.logsumexp(log_densities) - np.log(len(log_densities))
        error = special.softmax(log_densities).std() * np.sqrt(len(log_densities))
        rows[date] = (score, error)
    return pd.DataFrame.from_dict(rows, "index", columns=["log_score", "error"]).rename_axis("date")


def _observations(name: str, fit: Result) -> xr.DataArray:
    view = View.of(fit)
    observed = view.observations()
    if view.is_estimate or observed is None:
        raise InputError(f"{name!r} is not a posterior with its data. Compare results of fit() or var_result().")
    return observed


def _advice_on_dates(observed: Mapping[str, xr.DataArray]) -> str:
    dated = [y.indexes["date"] for y in observed.values() if "date" in y.dims]
    if len({dates.dtype.kind for dates in dated}) > 1:
        return "Refit them with the rows of each labelled by date."
    first = checks.show(max(dates[0] for dates in dated))
    last = checks.show(min(dates[-1] for dates in dated))
    return (
        f"Refit so that each explains {first} to {last}: a model with p lags needs data from p periods earlier, "
        "and no more."
    )


def _dated_like(y: xr.DataArray, first: xr.DataArray) -> xr.DataArray:
    """The observations under the dates of ``first``, if they are of the same periods."""
    if "date" not in y.dims or "date" not in first.dims:
        return y
    return y.assign_coords(date=same_periods(y.get_index("date"), first.get_index("date")).to_numpy())


def _require_same_observations(fits: Mapping[str, Result]) -> None:
    observed = {name: _observations(name, fit) for name, fit in fits.items()}
    (first_name, first), *others = observed.items()
    for name, y in others:
        differ = f"{first_name!r} and {name!r} were fitted to different observations"
        y = _dated_like(y, first)
        if set(y.dims) != set(first.dims):
            raise InputError(f"{differ}, {first.dims} and {y.dims}. Compare models of the same data.")
        for dim in first.dims:
            odd = first.get_index(dim).symmetric_difference(y.get_index(dim))
            if len(odd) and dim == "date":
                dates = listing(map(checks.show, odd), 3)
                raise InputError(f"{differ}: only one has {dates}. {_advice_on_dates(observed)}")
            if len(odd):
                raise InputError(f"{differ}: only one has the {dim} {listing(odd)}. Refit them on the same ones.")
        if not np.allclose(first, y.transpose(*first.dims).reindex_like(first), rtol=1e-10, atol=0, equal_nan=True):
            raise InputError(
                f"{differ}: their values differ. Refit them on the same data, in the same units and transforms."
            )


def _evidence_columns(fit: Result, seed: int) -> dict[str, float]:
    if protocols.offers(fit, HasEvidence):
        evidence = marginal_likelihood(fit, seed=seed)
        return {"log_evidence": evidence.value, "evidence_error": evidence.error}
    exact = View.of(fit).log_evidence()
    return {} if exact is None else {"log_evidence": exact, "evidence_error": 0.0}


def _loo_columns(name: str, pointwise: pd.Series, pareto_k: np.ndarray) -> dict[str, float]:
    bad = (~(pareto_k <= LARGEST_PARETO_K)).sum()
    if bad:
        warn(
            say(
                "LOO is unreliable for {name!r}: Pareto k is above {limit} in {bad} of {periods} periods.",
                name=name,
                limit=LARGEST_PARETO_K,
                bad=bad,
                periods=len(pareto_k),
            )
        )
    return {"elpd_loo": pointwise.sum(), "loo_se": pointwise.std() * np.sqrt(len(pointwise)), "bad_pareto_k": bad}


def _score_columns(name: str, fit: Result, periods: int, seed: int) -> dict[str, float]:
    if not periods or not protocols.offers(fit, PredictsOneStep):
        return {}
    scores = rolling_scores(fit, periods, seed=seed)
    if scores["error"].max() > LARGEST_SCORE_ERROR:
        warn(
            say(
                "The rolling scores of {name!r} rest on few draws, and are too low. Use rolling_scores with more.",
                name=name,
            )
        )
    return {"log_score": scores["log_score"].sum(), "score_error": float(np.linalg.norm(scores["error"]))}


def compare(fits: Mapping[str, Result], rolling: int = 8, seed: int = 0) -> pd.DataFrame:
    """Compare posteriors of the same observations, by every measure that their models offer.

    Args:
        fits: The posteriors, by name.
        rolling: How many of the last periods to score out of sample. Zero skips that.
        seed: The seed of any simulation.

    Returns:
        A row for each posterior. Higher is better, and a measure that a model lacks is NaN.

        - ``log_evidence`` is the marginal likelihood, and ``probability`` is among the models that have one. That of
          an enumerated BMA is relative to the empty model.
        - ``elpd_loo`` is ArviZ's. It cannot be trusted where ``bad_pareto_k`` counts periods.
        - ``log_score`` is the sum of `rolling_scores`.

    Raises:
        InputError: If the posteriors explain different observations. The message says how to make them agree.

    Examples:
        A prior that is far too tight has less evidence than the default.

        >>> import macrozoo as mz
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> prior = mz.SimsZha(unit_root=0, cointegration=0)
        >>> result = mz.SVAR(data, lags=1, prior=prior).fit(draws=200, progress=False)
        >>> tight_prior = mz.SimsZha(lag=0.01, unit_root=0, cointegration=0)
        >>> tight = mz.SVAR(data, lags=1, prior=tight_prior).fit(draws=200, progress=False)
        >>> mz.compare({"default": result, "tight": tight}, rolling=0)["log_evidence"].idxmax()
        'default'
    """
    if not isinstance(fits, Mapping) or not fits:
        raise InputError('compare needs a mapping from names to results, such as {"a": first, "b": second}.')
    _require_same_observations(fits)
    rolling = whole_number(rolling, "rolling", 0)
    rows = []
    pointwise = {}
    for name, fit in fits.items():
        row = _evidence_columns(fit, seed)
        log_likelihood = View.of(fit).log_likelihood()
        if log_likelihood is not None:
            pointwise[name], pareto_k = leave_one_out(log_likelihood)
            row |= _loo_columns(name, pointwise[name], pareto_k)
        rows.append(row | _score_columns(name, fit, rolling, seed))

    table = pd.DataFrame(rows, pd.Index(list(fits), name="model"), COLUMNS).astype(float)
    odds = np.exp(table["log_evidence"] - table["log_evidence"].max())
    table["probability"] = odds / odds.sum() if odds.count() else np.nan
    if pointwise:
        best = pointwise[table["elpd_loo"].idxmax()]
        if best.index.name == "date":
            pointwise = {name: loo.set_axis(same_periods(loo.index, best.index)) for name, loo in pointwise.items()}
        gaps = pd.DataFrame(pointwise).sub(best, axis=0)
        table["loo_diff_se"] = gaps.std() * np.sqrt(len(gaps))
    return table
