"""Whether restrictions identify the structural equations."""

import numpy as np
from scipy.linalg import null_space, orth
from scipy.sparse import csgraph, csr_array

from macrozoo.errors import InputError, listing
from macrozoo.inference.waggoner_zha import find_blocks


def check(current: list[np.ndarray], lagged: list[np.ndarray], names: list[str]) -> None:
    """Refuse a singular or an unidentified model, and say what is missing.

    The map from free coefficients to the reduced form loses rank exactly along rotations of the equations that keep
    every restriction. So its Jacobian has full rank at a random point if no skew-symmetric K makes K·[a0 F] meet them.
    """
    m, labels = len(names), np.array(names)
    pattern = np.array([basis.any(axis=1) for basis in current])
    matched = (csgraph.maximum_bipartite_matching(csr_array(pattern), "column") >= 0).all()
    if matched and not find_blocks(pattern).joint.size:
        return  # triangular in some order, so the Cholesky factor is the only solution
    rng = np.random.default_rng(0)
    a0, coef = (np.array([b @ rng.normal(size=b.shape[1]) for b in bases]) for bases in (current, lagged))
    if (dependent := null_space(a0.T)).size:
        raise InputError(
            f"The identification makes a0 singular: the equations of {listing(labels[_involved(dependent)])} "
            "have too few free current coefficients between them. Free each equation's own variable."
        )

    directions = []  # for each equation, the mixtures of the other equations that meet its restrictions
    for i in range(m):
        broken = np.hstack(
            [a0 - a0 @ current[i] @ current[i].T, coef - coef @ lagged[i] @ lagged[i].T, np.eye(m)[:, [i]]]
        )
        for mixture in null_space(np.linalg.qr(broken.T, mode="r"), rcond=1e-10).T:
            change = np.outer(np.eye(m)[i], mixture)
            directions.append((i, (change + change.T)[np.triu_indices(m, 1)]))
    if not directions:
        return
    owner, symmetric = (np.array(part) for part in zip(*directions, strict=True))
    rotations = null_space(orth(symmetric.T, rcond=1e-10).T @ symmetric.T, rcond=1e-10)
    if not rotations.size:
        return
    count = sum(len(basis) - basis.shape[1] for basis in current + lagged)
    order = m * (m - 1) // 2
    cause = (
        f"the order condition fails, with {count} restrictions where {m} variables need {order}"
        if count < order
        else "there are enough restrictions, but the rank condition fails"
    )
    raise InputError(
        f"The model is not identified: {cause}. The equations of "
        f"{listing(labels[np.unique(owner[_involved(rotations)])])} "
        f"can be mixed without changing the fit. Add at least {rotations.shape[1]} more "
        f"restriction{'s' if rotations.shape[1] > 1 else ''} among them."
    )


def _involved(null: np.ndarray) -> np.ndarray:
    return (np.abs(null) > 1e-7).any(axis=1)
