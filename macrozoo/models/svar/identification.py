"""Whether restrictions identify the structural equations.

Two structures have the same reduced form if one is a rotation of the other: Q·[A F], with Q orthogonal. Near the
identity, Q is I + K with K skew-symmetric. So the Jacobian of the map from the free coefficients to the reduced form
has full rank unless some such K, other than zero, makes K·[A F] meet every restriction. That is checked at one random
point, which shows local identification almost everywhere.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.linalg import null_space, orth
from scipy.sparse import csgraph, csr_array

from macrozoo.errors import InputError, counted, listing
from macrozoo.inference.waggoner_zha import find_blocks
from macrozoo.models.svar.bases import Basis, free_pattern

RANK_TOLERANCE = 1e-10


class _Mixture(NamedTuple):
    """Weights on the other equations, whose sum can be added to ``equation`` without breaking its restrictions.

    They are a candidate for that row of K.
    """

    equation: int
    weights: Float[np.ndarray, " equation"]


def check(current: list[Basis], lagged: list[Basis], names: list[str]) -> None:
    """Refuse a singular or an unidentified model, and say what is missing.

    Args:
        current: The basis of each row of A.
        lagged: The basis of each row of F.
        names: The names of the equations.
    """
    if _is_triangular(free_pattern(current)):
        return  # The Cholesky factor is the only solution.

    labels = np.array(names)
    rng = np.random.default_rng(0)
    a0 = _random_rows(rng, current)
    coef = _random_rows(rng, lagged)
    dependencies = null_space(a0.T)
    if dependencies.size:
        raise InputError(
            f"The identification makes a0 singular: the equations of {listing(labels[_involved(dependencies)])} "
            "have too few free current coefficients between them. Free each equation's own variable."
        )

    mixtures = _allowed_mixtures(a0, coef, current, lagged)
    if not mixtures:
        return
    rotations = _skew_symmetric_combinations(mixtures)
    if rotations.size:
        equations = np.array([mixture.equation for mixture in mixtures])
        mixed = labels[np.unique(equations[_involved(rotations)])]
        missing = counted(rotations.shape[1], "more restriction")
        raise InputError(
            f"The model is not identified: {_failed_condition(current, lagged)}. The equations of {listing(mixed)} "
            f"can be mixed without changing the fit. Add at least {missing} among them."
        )


def _is_triangular(pattern: Bool[np.ndarray, "equation variable"]) -> bool:
    """Whether some order of the equations and variables makes A triangular, with a free diagonal."""
    own_variable = csgraph.maximum_bipartite_matching(csr_array(pattern), "column")
    return bool((own_variable >= 0).all()) and not find_blocks(pattern).joint.size


def _random_rows(rng: np.random.Generator, bases: list[Basis]) -> Float[np.ndarray, "equation coefficient"]:
    """A random matrix whose rows meet their restrictions."""
    return np.array([basis @ rng.normal(size=basis.shape[1]) for basis in bases])


def _allowed_mixtures(a0: np.ndarray, coef: np.ndarray, current: list[Basis], lagged: list[Basis]) -> list[_Mixture]:
    """For each equation, a basis of the mixtures of the other equations that meet its restrictions."""
    identity = np.eye(len(a0))
    mixtures = []
    for i, (current_basis, lagged_basis) in enumerate(zip(current, lagged, strict=True)):
        # Row j holds the part of equation j that equation i's restrictions rule out. A mixture must cancel those
        # parts. The last column gives equation i itself no weight, since the diagonal of K is zero.
        forbidden_current = a0 - a0 @ current_basis @ current_basis.T
        forbidden_lagged = coef - coef @ lagged_basis @ lagged_basis.T
        forbidden = np.hstack([forbidden_current, forbidden_lagged, identity[:, [i]]])

        # The R of a QR has the same null space, and is much smaller.
        allowed = null_space(np.linalg.qr(forbidden.T, mode="r"), rcond=RANK_TOLERANCE)
        mixtures += [_Mixture(i, weights) for weights in allowed.T]
    return mixtures


def _skew_symmetric_combinations(mixtures: list[_Mixture]) -> Float[np.ndarray, "mixture rotation"]:
    """A basis of the combinations of the mixtures that add up to a K with K + K' = 0."""
    equations = len(mixtures[0].weights)
    above_diagonal = np.triu_indices(equations, 1)
    columns = []
    for mixture in mixtures:
        change = np.zeros((equations, equations))
        change[mixture.equation] = mixture.weights
        columns.append((change + change.T)[above_diagonal])
    symmetric_parts = np.column_stack(columns)

    # Projecting on the column space keeps the null space, and drops the rows that are redundant.
    projected = orth(symmetric_parts, rcond=RANK_TOLERANCE).T @ symmetric_parts
    return null_space(projected, rcond=RANK_TOLERANCE)


def _failed_condition(current: list[Basis], lagged: list[Basis]) -> str:
    """Say in words whether there are too few restrictions, or enough in the wrong places."""
    variables = len(current)
    needed = variables * (variables - 1) // 2
    given = sum(basis.shape[0] - basis.shape[1] for basis in current + lagged)
    if given < needed:
        return f"the order condition fails, with {given} restrictions where {variables} variables need {needed}"
    return "there are enough restrictions, but the rank condition fails"


def _involved(null_vectors: Float[np.ndarray, "entry vector"]) -> Bool[np.ndarray, " entry"]:
    """Which entries are nonzero in any of the vectors."""
    return (np.abs(null_vectors) > 1e-7).any(axis=1)
