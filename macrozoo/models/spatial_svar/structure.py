"""The spatial SVAR's restrictions, as arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from macrozoo.inference.waggoner_zha import Blocks, find_blocks


class Structure(NamedTuple):
    """At each lag, equation i depends on the features ``features[i] @ y``: the national series, then the total or
    the region's own value, then its neighbours'. ``free`` (equation, regressor) marks those in use, lag by lag, and
    the constant. Row i of ``a0`` is ``basis[i] @ b``, whose first column is the equation's own variable.
    """

    features: Any
    free: Any
    basis: Any
    blocks: Blocks
    regions: Any
    policy: Any

    @property
    def lags(self) -> int:
        return self.free.shape[1] // self.features.shape[1]

    def keeping(self, lags: int, spatial_lags: Sequence[int]) -> "Structure":
        """The same shapes, with fewer regressors in use."""
        used = self.features.any(axis=2)[:, None] & (np.arange(self.lags) < lags)[:, None]
        used[..., -1] &= np.isin(np.arange(1, self.lags + 1), spatial_lags)
        return self._replace(free=np.column_stack([used.reshape(len(used), -1), np.ones(len(used), bool)]))

    def without_phi(self) -> "Structure":
        basis = self.basis.copy()
        basis[self.regions, :, 1:] = 0
        return self._replace(basis=basis, blocks=find_blocks(basis.any(axis=2)))


def build(m: int, regions: np.ndarray, policy: int, weights: np.ndarray, shares: np.ndarray, lags: int) -> Structure:
    """With all spatial lags and contemporaneous spillover."""
    eye, national = np.eye(m), np.setdiff1d(np.arange(m), regions)
    features, basis = np.zeros((m, len(national) + 2, m)), np.zeros((m, m, len(national) + 1))
    features[:, :-2], basis[..., 0] = eye[national], eye
    features[national, -2] = basis[policy, :, -1] = shares @ eye[regions]
    features[regions, -2] = eye[regions]
    features[regions, -1] = basis[regions, :, 1] = weights @ eye[regions]
    basis[policy, :, 1:-1] = eye[:, national[national != policy]]
    free = np.ones((m, lags * features.shape[1] + 1), bool)
    whole = Structure(features, free, basis, find_blocks(basis.any(axis=2)), regions, np.asarray(policy))
    return whole.keeping(lags, range(1, lags + 1))


def regressors(structure: Structure, x: Array) -> Array:
    """Each equation's (equation, time, regressor), from a VAR's design matrix."""
    m = len(structure.features)
    own = jnp.einsum("tlv,ifv->itlf", x[:, :-1].reshape(len(x), -1, m), structure.features).reshape(m, len(x), -1)
    return jnp.concatenate([own, jnp.broadcast_to(x[:, -1:], (m, len(x), 1))], axis=2)


def by_lag(structure: Structure, coef: Any) -> Any:
    """Coefficients (..., equation, regressor) as (..., equation, lag, feature), without the constant."""
    return coef[..., :-1].reshape(*coef.shape[:-1], -1, structure.features.shape[1])


def reduced_form(structure: Structure, coef: Any) -> dict[str, Any]:
    return {"lag_coef": (by_lag(structure, coef) @ structure.features).swapaxes(0, 1), "intercept": coef[:, -1]}


def phi(structure: Structure, a0: Any) -> Any:
    """A region's row is (e_r − φ_r W_r)/B_r, and W_r sums to one."""
    own = a0[structure.regions, structure.regions]
    return (own - a0[structure.regions].sum(axis=1)) / own
