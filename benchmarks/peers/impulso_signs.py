"""Time impulso's two schemes for sign restrictions: ``python impulso_signs.py JOB.npz``."""

from functools import partial

import numpy as np
import xarray as xr
from impulso import SignRestriction, ZeroSignRestriction
from sign_search import Job, Search, meets_signs, report_best, responses


def prepare(scheme_type: type, rotations: int, job: Job) -> Search:
    rules = {name: {"policy": symbol} for name, symbol in job.symbols.items()}
    options = {"restriction_horizon": job.horizon, "n_rotations": rotations, "random_seed": 0}
    if scheme_type is SignRestriction:
        scheme = SignRestriction(restrictions=rules, **options)
    else:
        scheme = ZeroSignRestriction(shock_names=["policy"], sign_restrictions=rules, **options)

    cholesky = np.linalg.cholesky(job.covariance)
    side_by_side = np.concatenate(job.lag_coef.swapaxes(0, 1), axis=-1)
    posterior = xr.Dataset({"B": (("chain", "draw", "equation", "regressor"), side_by_side[None])})

    def accepted(answer: np.ndarray) -> int:
        """A draw that found no rotation comes back as NaN, or as its Cholesky factor."""
        impacts = answer[0]
        found = np.isfinite(impacts).all(axis=(1, 2)) & (impacts != cholesky).any(axis=(1, 2))
        assert meets_signs(job, responses(job.lag_coef, impacts[..., 0], job.horizon))[found].all()
        assert np.allclose((impacts @ impacts.swapaxes(1, 2))[found], job.covariance[found])
        return found.sum()

    return Search(lambda: scheme.identify(cholesky[None], job.names, posterior), accepted)


report_best(
    {
        f"{scheme_type.__name__}, {rotations} rotations": partial(prepare, scheme_type, rotations)
        for scheme_type in (SignRestriction, ZeroSignRestriction)
        for rotations in (10, 30, 100, 1000)
    }
)
