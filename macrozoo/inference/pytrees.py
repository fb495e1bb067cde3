"""Operations on every array of a pytree, which is JAX's word for arrays nested in tuples, lists and dictionaries."""

from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp

PyTree: TypeAlias = Any
Tree = TypeVar("Tree")


def take(tree: Tree, index: object) -> Tree:
    """Replace every array by ``array[index]``."""
    return jax.tree.map(lambda array: array[index], tree)


def move_axis(tree: Tree, source: int, destination: int) -> Tree:
    """Move one axis of every array, as ``jnp.moveaxis`` does."""
    return jax.tree.map(lambda array: jnp.moveaxis(array, source, destination), tree)
