"""Time srvar-toolkit's sign restrictions: ``python srvar_signs.py JOB.npz``."""

from functools import partial

import numpy as np
from sign_search import Job, Search, meets_signs, report_best, responses
from srvar import Dataset
from srvar.analysis import irf_sign_restricted
from srvar.results import FitResult, IRFResult
from srvar.spec import ModelSpec, PriorSpec, SamplerConfig


def prepare(attempts: int, job: Job) -> Search:
    draws, lags, variables, _ = job.lag_coef.shape
    fit = FitResult(
        dataset=Dataset.from_arrays(values=np.zeros((lags + 1, variables)), variables=job.names),  # It is not read.
        model=ModelSpec(p=lags, include_intercept=False),
        prior=PriorSpec.niw_default(k=lags * variables, n=variables),
        sampler=SamplerConfig(),
        posterior=None,
        beta_draws=job.lag_coef.swapaxes(2, 3).reshape(draws, lags * variables, variables),
        sigma_draws=job.covariance,
    )
    horizons = list(range(job.horizon + 1))
    rules = {"policy": {name: {"sign": symbol, "horizons": horizons} for name, symbol in job.symbols.items()}}

    def run() -> IRFResult:
        rng = np.random.default_rng(0)
        return irf_sign_restricted(
            fit, horizons=job.horizon, restrictions=rules, max_attempts=attempts, draws=draws, rng=rng
        )

    def accepted(answer: IRFResult) -> int:
        """It picks reduced forms at random, so each is recognised by its covariance. Repeats are counted."""
        impacts = answer.draws[:, 0]
        covariances = impacts @ impacts.swapaxes(1, 2)
        picked = [np.abs(job.covariance - covariance).sum(axis=(1, 2)).argmin() for covariance in covariances]
        assert np.allclose(covariances, job.covariance[picked])
        assert meets_signs(job, responses(job.lag_coef[picked], impacts[..., 0], job.horizon)).all()
        return len(impacts)

    return Search(run, accepted)


report_best({f"{attempts} attempts": partial(prepare, attempts) for attempts in (10, 30, 100, 1000)})
