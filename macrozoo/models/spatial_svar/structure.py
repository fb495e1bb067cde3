"""The spatial SVAR's restrictions, as arrays.

The series y are the information variables c, the regions e and the policy rate i, in any order. The national series
are c and i. W is the row-standardised weight matrix, and s holds the regions' shares of the total.

In the reduced form, an equation depends on a few linear combinations of each lag of y, which are its features:

    a national equation    c, i, the total s'e
    region r               c, i, its own e_r, its neighbours' (We)_r

The errors u of the reduced form obey A·u = B·ε, with B diagonal. The rows of a0 = B⁻¹A are in proportion to

    an information variable    its own error
    region r                   u_r − φ_r·(Wu)_r
    the policy rate            its own error, less multiples of each u_c and of the total s'u_e.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from macrozoo.inference.var import AnyArray
from macrozoo.inference.waggoner_zha import Blocks, find_blocks

ArrayT = TypeVar("ArrayT", Array, np.ndarray)

# The national series are an equation's first features, and these two follow them.
OWN_OR_TOTAL = -2
NEIGHBOURS = -1

# Every row of a0 has its own variable as its first coordinate. A region's second one is its neighbours' average.
OWN_COORDINATE = 0
NEIGHBOUR_COORDINATE = 1


class Structure(NamedTuple):
    """The restrictions. All equations are padded with zeros to the same shapes.

    Attributes:
        features: At each lag, equation i depends on `features[i] @ y`.
        free: Which regressors are in use. They are the features, lag by lag, and then the constant.
        basis: Row i of a0 is `basis[i] @ b_i`, where b_i holds its free coordinates.
        blocks: Which rows of a0 are simultaneous.
        regions: The positions of the regions among the series.
        policy: The position of the policy rate.
    """

    features: Float[np.ndarray, "equation feature variable"]
    free: Bool[np.ndarray, "equation regressor"]
    basis: Float[np.ndarray, "equation variable coordinate"]
    blocks: Blocks
    regions: Int[np.ndarray, " region"]
    policy: Int[np.ndarray, ""]

    @property
    def lags(self) -> int:
        """The number of lags that the arrays have room for, whether or not all are in use."""
        return self.free.shape[1] // self.features.shape[1]

    @property
    def most_regressors(self) -> np.int64:
        """The number of regressors in the largest equation, which is a region's."""
        return self.free.sum(axis=1).max()

    @property
    def free_in_a0(self) -> Bool[np.ndarray, "equation coordinate"]:
        """Which coordinates of each row of a0 are real, and not padding."""
        return np.any(self.basis, axis=1)

    def keeping(self, lags: int, spatial_lags: Sequence[int]) -> "Structure":
        """The model that uses only the first `lags` lags, and the neighbours only at `spatial_lags`.

        The shapes do not change, so all such models share one sample and one piece of compiled code.
        """
        equations = len(self.features)
        each_lag = np.arange(1, self.lags + 1)
        has_feature = np.any(self.features, axis=2)
        used = has_feature[:, None] & (each_lag <= lags)[:, None]  # (equation, lag, feature)
        used[..., NEIGHBOURS] &= np.isin(each_lag, spatial_lags)
        constant = np.ones(equations, bool)
        return self._replace(free=np.column_stack([used.reshape(equations, -1), constant]))

    def without_phi(self) -> "Structure":
        """The model with no spillover within the period, in which φ = 0."""
        basis = self.basis.copy()
        basis[self.regions, :, NEIGHBOUR_COORDINATE] = 0
        return self._replace(basis=basis, blocks=find_blocks(basis.any(axis=2)))


def build(
    variables: int,
    regions: Int[np.ndarray, " region"],
    policy: int,
    weights: Float[np.ndarray, "region neighbour"],
    shares: Float[np.ndarray, " region"],
    lags: int,
) -> Structure:
    """Build the model that has spillover at every lag and within the period."""
    national = np.setdiff1d(np.arange(variables), regions)
    information = national[national != policy]

    # Each of these is a row, or a stack of rows, that gives the named quantity when it multiplies y.
    series = np.eye(variables)
    total = shares @ series[regions]  # s'e
    neighbours = weights @ series[regions]  # We

    features = np.zeros((variables, len(national) + 2, variables))
    features[:, : len(national)] = series[national]
    features[national, OWN_OR_TOTAL] = total
    features[regions, OWN_OR_TOTAL] = series[regions]
    features[regions, NEIGHBOURS] = neighbours

    # The policy rate's row has the most coordinates: its own, the information variables', and the total's.
    basis = np.zeros((variables, variables, len(information) + 2))
    basis[..., OWN_COORDINATE] = series
    basis[regions, :, NEIGHBOUR_COORDINATE] = neighbours
    basis[policy, :, 1:-1] = series[information].T
    basis[policy, :, -1] = total

    with_padding = Structure(
        features=features,
        free=np.ones((variables, lags * features.shape[1] + 1), bool),
        basis=basis,
        blocks=find_blocks(basis.any(axis=2)),
        regions=regions,
        policy=np.asarray(policy),
    )
    return with_padding.keeping(lags, range(1, lags + 1))


def regressors(structure: Structure, x: Float[AnyArray, "time column"]) -> Float[Array, "equation time regressor"]:
    """Form each equation's regressors from a VAR's design matrix, whose rows are [y(t−1), …, y(t−p), 1]."""
    variables = len(structure.features)
    periods = len(x)
    past = x[:, :-1].reshape(periods, -1, variables)
    features = jnp.einsum("tlv,ifv->itlf", past, structure.features).reshape(variables, periods, -1)
    constant = jnp.broadcast_to(x[:, -1:], (variables, periods, 1))
    return jnp.concatenate([features, constant], axis=2)


def by_lag(structure: Structure, coef: ArrayT) -> ArrayT:
    """Reshape coefficients from (..., equation, regressor) to (..., equation, lag, feature), without the constant."""
    features = structure.features.shape[1]
    return coef[..., :-1].reshape(*coef.shape[:-1], -1, features)


def reduced_form(structure: Structure, coef: ArrayT) -> dict[str, ArrayT]:
    """Turn the coefficients (equation, regressor) into an ordinary VAR's `lag_coef` and `intercept`."""
    on_series = by_lag(structure, coef) @ structure.features  # (equation, lag, variable)
    return {"lag_coef": on_series.swapaxes(0, 1), "intercept": coef[:, -1]}


def phi(structure: Structure, a0: ArrayT) -> ArrayT:
    """Read each region's φ from a0.

    Row r has 1/B_r on the diagonal and −φ_r·W_r/B_r off it. Since W_r sums to one, the row sums to (1 − φ_r)/B_r.
    """
    diagonal = a0[structure.regions, structure.regions]
    row_sum = a0[structure.regions].sum(axis=1)
    return (diagonal - row_sum) / diagonal
