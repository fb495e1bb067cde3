"""A model average's arguments: checked, matched by label, and turned into arrays."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy import special

from macrozoo.data_loaders import checks, periods
from macrozoo.data_loaders.date_labels import are_dates, are_years
from macrozoo.data_loaders.polars_tables import as_labelled, is_polars_table
from macrozoo.errors import InputError, listing, one_of, position, real_number, warn
from macrozoo.inference.model_space import Space
from macrozoo.language import say
from macrozoo.models.bma.program import BMAData
from macrozoo.results.views.series import is_one

ModelPrior = str | float | Mapping[str, float]
"""The name of a prior over models, or prior inclusion probabilities."""


def aligned(y: pd.Series, X: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """The outcome and the regressors, with their labels as text, and the rows of ``X`` in the order of ``y``."""
    if is_polars_table(y) and len(y.collect_schema()) > 1:
        y = as_labelled(y, "y")
    if isinstance(y, pd.Series | pd.DataFrame) and not isinstance(y.index, pd.RangeIndex):
        X = as_labelled(X, "X", by=y.index.name)
    outcome = checks.numeric_table(y, "y")
    if outcome.shape[1] != 1:
        raise InputError(f"y must be one Series, not a table of {outcome.shape[1]} columns.")
    labels = checks.text_labels(outcome.index, "Rows of y")

    # Values may be missing in the rows of X that y does not use.
    X = checks.numeric_table(X, "X", missing=True)
    X = X.set_axis(_labels_as_in(X.index, outcome.index))
    checks.require_labels(X.index, list(labels), "X")
    unused = X.index.difference(labels)
    if len(unused):
        warn(say("y has nothing for {names}; those rows of X are left out.", names=listing(unused)))
    X = checks.numeric_table(X.loc[labels], "X")

    if len(X) < 4:
        raise InputError(f"Model averaging needs at least 4 observations, and y has {len(X)}.")
    checks.refuse_constant(outcome, "y")
    checks.refuse_constant(X, "X")
    return outcome.iloc[:, 0].set_axis(labels), X


def _labels_as_in(rows: pd.Index, outcome_rows: pd.Index) -> pd.Index:
    """The rows of ``X`` as text. If the observations are periods, each takes the label that it has in ``y``."""
    labels = checks.text_labels(rows, "Rows of X")
    wanted = checks.text_labels(outcome_rows, "Rows of y")
    dated = [are_dates(index) for index in (rows, outcome_rows)]
    dated_or_years = [are_dates(index) or are_years(index) for index in (rows, outcome_rows)]
    if wanted.isin(labels).all() or not any(dated) or not all(dated_or_years):
        return labels
    dates = checks.date_index(outcome_rows, "y")
    checks.refuse_repeated_dates(dates, "y")
    order = dates.argsort()
    places = periods.places(rows, dates[order], "X")
    return checks.text_labels(labels.where(places < 0, wanted[order][places]), "The periods of X")


def forced_regressors(always: Iterable[Hashable], X: pd.DataFrame) -> list[str]:
    """The columns that ``always`` names, each once. They must make a model whose probability is not zero."""
    named = [always] if is_one(always, list(X.columns)) else always
    forced = list(dict.fromkeys(X.columns[position(name, X.columns, "regressor")] for name in named))
    if len(forced) > len(X) - 3:
        raise InputError(f"always has {len(forced)} regressors, and {len(X)} observations allow at most {len(X) - 3}.")
    collinear = checks.collinear_columns(X[forced]) if forced else []
    if collinear:
        raise InputError(f"{listing(collinear)} in always are exactly collinear. Leave one out.")
    return forced


def zellner_g(g: str | float, X: pd.DataFrame) -> float:
    """The number that ``g`` stands for."""
    if isinstance(g, str):
        observations, regressors = X.shape
        by_name = {"benchmark": max(observations, regressors**2), "unit": observations}
        g = by_name[one_of(g, list(by_name), "g")]
    return real_number(g, "g", above=0)


def _log_prior(model_prior: ModelPrior, optional: list[str], forced: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The prior over the K optional regressors: the log odds of each, and a term for each count k from 0 to K.

    A model's log prior is the term for its count, plus the log odds of the regressors that it includes.
    """
    candidates = len(optional)
    if isinstance(model_prior, str):
        if one_of(model_prior, ["uniform", "beta-binomial"], "model_prior") == "beta-binomial":
            # p(γ) = B(1 + k, 1 + K − k), which gives every count the same probability.
            counts = np.arange(candidates + 1)
            return np.zeros(candidates), special.betaln(1 + counts, 1 + candidates - counts)
        model_prior = 0.5

    if isinstance(model_prior, Mapping | pd.Series):
        chance = checks.by_label(model_prior, optional + forced, "model_prior", default=0.5)[optional]
    else:
        chance = pd.Series(real_number(model_prior, "model_prior"), index=optional, dtype=float)
    impossible = chance.index[(chance <= 0) | (chance >= 1)]
    if len(impossible):
        raise InputError(
            f"The prior inclusion probability of {listing(impossible)} must lie strictly between 0 and 1. "
            "Use always= to force a regressor in, or leave it out of X."
        )

    # log p(γ) = Σ_j log(1 − θ_j) + Σ_{j in γ} log(θ_j / (1 − θ_j)), for the inclusion probabilities θ
    of_empty_model = np.log1p(-chance.to_numpy()).sum()
    return special.logit(chance.to_numpy()), np.full(candidates + 1, of_empty_model)


def _gram(x: Float[np.ndarray, "observation regressor"], y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[X y]'[X y] once the outcome is centred and of unit length, like ``x``, and the length that it had."""
    centred = y - y.mean()
    length = np.linalg.norm(centred)
    columns = np.column_stack([x, centred / length])
    return columns.T @ columns, np.asarray(length)


def to_arrays(y: pd.Series, X: pd.DataFrame, g: float, model_prior: ModelPrior, forced: list[str]) -> BMAData:
    """The data and the priors as the samplers take them: standardised, and with the forced regressors first."""
    optional = [name for name in X.columns if name not in forced]
    order = pd.Index(forced + optional)
    centred = (X - X.mean())[order].to_numpy()
    x_length = np.linalg.norm(centred, axis=0)
    x = centred / x_length
    gram, y_length = _gram(x, y.to_numpy())

    # A model's size counts the forced regressors. It cannot be below their number, or above N − 3.
    log_odds, by_count = _log_prior(model_prior, optional, forced)
    size_prior = np.concatenate([np.full(len(forced), -np.inf), by_count])
    size_prior[len(X) - 2 :] = -np.inf

    log_odds = np.pad(log_odds, (len(forced), 0))
    space = Space(gram, log_odds, size_prior, np.float64(g), np.float64(len(X)))  # type: ignore[arg-type]
    return BMAData(space, x, y.to_numpy(), x_length, y_length, restore=order.get_indexer(X.columns))


def with_outcome(data: BMAData, y: Float[np.ndarray, " observation"]) -> BMAData:
    """The same regressors and priors, with another outcome."""
    gram, y_length = _gram(np.asarray(data.x), y)
    space = data.space._replace(gram=gram)  # type: ignore[arg-type]
    return data._replace(space=space, y=y, y_length=y_length)
