"""Likelihood-ratio tests of spillover, with their parametric bootstrap."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array
from scipy import stats

from macrozoo.inference.runner import map_draws, progress_bar
from macrozoo.models.spatial_svar import classical, fiml
from macrozoo.models.spatial_svar.structure import NEIGHBOUR_COORDINATE, Structure

BATCH = 20  # samples between two updates of the progress bar
COLUMNS = ["statistic", "df", "pvalue", "sims_statistic", "sims_pvalue", "bootstrap_pvalue", "failed"]


class Hypothesis(NamedTuple):
    """One row of the table. ``column`` is its place among its family's ratios, and ``alternative`` its wider model."""

    name: str
    column: int
    restrictions: int
    alternative: Structure


class Family(NamedTuple):
    """Tests that share their null model, and so their bootstrap samples.

    ``ratios`` takes samples (sample, date, series) and gives likelihood ratios over T, as (sample, column).
    If ``restricted``, the samples' errors have the covariance that the null's ``a0`` implies.
    """

    ratios: Callable[[np.ndarray], np.ndarray]
    null: Structure
    restricted: bool
    hypotheses: list[Hypothesis]


@jax.jit
def _covariance(series: np.ndarray, structure: Structure) -> Array:
    return classical.fit_sur(series, structure).covariance


def _covariances(samples: np.ndarray, structure: Structure) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's residual covariance, and whether it is usable. The identity stands in for one that is not."""
    found = map_draws(_covariance, (samples,), (structure,), chunk=1)
    usable = np.isfinite(found).all(axis=(1, 2))
    usable[usable] = np.linalg.slogdet(found[usable])[0] > 0
    return np.where(usable[:, None, None], found, np.eye(found.shape[1])), usable


def _lagged_ratios(nested: Sequence[Structure], samples: np.ndarray) -> np.ndarray:
    """LR/T = log det Σ_0 − log det Σ_k, where model k has the first k spatial lags."""
    log_dets = []
    for structure in nested:
        covariance, usable = _covariances(samples, structure)
        log_dets.append(np.where(usable, np.linalg.slogdet(covariance)[1], np.nan))
    return log_dets[0][:, None] - np.column_stack(log_dets[1:])


def _structural_ratios(full: Structure, samples: np.ndarray) -> np.ndarray:
    """LR/T of φ = 0, and of the over-identifying restrictions."""
    covariance, usable = _covariances(samples, full)
    a0, converged = fiml.maximise(full, covariance)
    a0_without_phi, _ = fiml.maximise(full.without_phi(), covariance)

    # Up to a constant, twice the log likelihood of a period is 2 log det a0, or −log det Σ with no restriction.
    with_phi = 2 * np.linalg.slogdet(a0)[1]
    without_phi = 2 * np.linalg.slogdet(a0_without_phi)[1]
    unrestricted = -np.linalg.slogdet(covariance)[1]
    ratios = np.column_stack([with_phi - without_phi, unrestricted - with_phi])
    return np.where((usable & converged)[:, None], ratios, np.nan)


def _families(full: Structure, spatial_lags: Sequence[int], null_order: int) -> list[Family]:
    """Every test that this model allows. The null models have ``null_order`` lags."""
    nested = [full.keeping(full.lags, spatial_lags[:count]) for count in range(len(spatial_lags) + 1)]
    lagged = []
    for column, (lag, structure) in enumerate(zip(spatial_lags, nested[1:], strict=True)):
        added = structure.free.sum() - nested[0].free.sum()
        lagged.append(Hypothesis(f"lagged {lag}", column, restrictions=added, alternative=structure))

    free_phi = full.free_in_a0[full.regions, NEIGHBOUR_COORDINATE].sum()
    contemporaneous = Hypothesis("contemporaneous", column=0, restrictions=free_phi, alternative=full)

    # An unrestricted covariance has m(m + 1)/2 distinct entries.
    variables = len(full.basis)
    surplus = variables * (variables + 1) // 2 - full.free_in_a0.sum()
    over_identification = Hypothesis("over-identification", column=1, restrictions=surplus, alternative=full)

    short = full.keeping(null_order, spatial_lags)
    short_without_spatial_lags = full.keeping(null_order, [])
    lagged_ratios = functools.partial(_lagged_ratios, nested)
    structural_ratios = functools.partial(_structural_ratios, full)
    families = [
        Family(lagged_ratios, short_without_spatial_lags, restricted=False, hypotheses=lagged),
        Family(structural_ratios, short.without_phi(), restricted=True, hypotheses=[contemporaneous]),
        Family(structural_ratios, short, restricted=True, hypotheses=[over_identification]),
    ]
    return [family for family in families if any(each.restrictions > 0 for each in family.hypotheses)]


def _row(hypothesis: Hypothesis, ratio: float, replicated: np.ndarray, periods: int) -> tuple[float, ...]:
    """The ``COLUMNS`` of one test, from the data's LR/T and the bootstrap samples'."""
    statistic = periods * ratio
    sims_statistic = (periods - hypothesis.alternative.most_regressors) * ratio

    # The data count as one more sample, so the bootstrap's p-value is never zero.
    usable = np.isfinite(replicated).sum()
    bootstrap_pvalue = np.nan
    if usable and np.isfinite(ratio):
        bootstrap_pvalue = (1 + (replicated >= ratio).sum()) / (1 + usable)
    return (
        statistic,
        hypothesis.restrictions,
        stats.chi2.sf(statistic, hypothesis.restrictions),
        sims_statistic,
        stats.chi2.sf(sims_statistic, hypothesis.restrictions),
        bootstrap_pvalue,
        len(replicated) - usable,
    )


def table(
    series: np.ndarray,
    full: Structure,
    spatial_lags: Sequence[int],
    *,
    null_order: int,
    replications: int,
    seed: int,
    progress: bool,
) -> pd.DataFrame:
    """Compute the table of `SpatialSVAR.spillover_tests`."""
    rng = np.random.default_rng(seed)
    families = _families(full, spatial_lags, null_order)
    rows = {}
    with progress_bar(len(families) * replications, progress, "Bootstrapping") as bar:
        for family in families:
            batches = [family.ratios(series[None])]
            for first in range(0, replications, BATCH):
                count = min(BATCH, replications - first)
                samples = classical.null_samples(rng, count, series, family.null, restricted=family.restricted)
                batches.append(family.ratios(samples))
                bar.update(count)
            ratios = np.vstack(batches)
            for hypothesis in family.hypotheses:
                of_data = ratios[0, hypothesis.column]
                of_samples = ratios[1:, hypothesis.column]
                rows[hypothesis.name] = _row(hypothesis, of_data, of_samples, periods=len(series) - full.lags)
    return pd.DataFrame.from_dict(rows, "index", columns=COLUMNS).rename_axis("test")
