"""Narrative restrictions on arrays: whether they hold, and the weight that they give a draw.

They restrict the shocks that happened, and so truncate the likelihood, not the prior. The posterior of a draw that
meets them is therefore divided by ω, the probability that they hold for fresh shocks (Antolín-Díaz and Rubio-Ramírez
2018). Without that, draws under which the events were bound to happen would be favoured.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int

from macrozoo.inference.var import AnyArray


class Episode(NamedTuple):
    """One restriction, on the dates ``first`` through ``last`` of a `History`.

    With a ``sign`` of 1 or −1, the shock has that sign. With 0, it is the main cause of the surprise in ``variable``.
    """

    shock: int
    first: int
    last: int
    sign: int = 0
    variable: int = 0
    overwhelming: bool = False


class History(NamedTuple):
    """The ``shocks`` before rotation, on the dates that episodes name, and their standard deviations then."""

    shocks: Float[AnyArray, "date shock"]
    scale: Float[AnyArray, "date shock"]


def longest(episodes: Sequence[Episode]) -> int:
    """The last horizon of the responses that the episodes need."""
    return max((episode.last - episode.first for episode in episodes), default=0)


def _holds(
    episode: Episode, responses: Float[Array, "horizon variable shock"], shocks: Float[Array, "date shock"]
) -> Bool[Array, ""]:
    if episode.sign:
        return episode.sign * shocks[episode.first, episode.shock] > 0

    # Shock j's part in the surprise of series i on the last date is Σ_h response_ij(h)·ε_j(last − h).
    latest_first = shocks[episode.first : episode.last + 1][::-1]
    sizes = jnp.abs((responses[: len(latest_first), episode.variable] * latest_first).sum(axis=0))
    others = sizes.at[episode.shock].set(0)
    return sizes[episode.shock] > (others.sum() if episode.overwhelming else others.max())


def failed(
    episodes: Sequence[Episode], responses: Float[Array, "horizon variable shock"], shocks: Float[Array, "date shock"]
) -> Bool[Array, " episode"]:
    """Which episodes do not hold, for these responses and shocks."""
    return ~jnp.array([_holds(episode, responses, shocks) for episode in episodes])


def _independent_groups(episodes: Sequence[Episode]) -> list[list[Episode]]:
    """Group the episodes so that no two groups share a date."""
    groups: list[list[Episode]] = []
    reach = -1
    for episode in sorted(episodes, key=lambda episode: episode.first):
        if episode.first > reach:
            groups.append([])
        groups[-1].append(episode)
        reach = max(reach, episode.last)
    return groups


def log_weight(
    episodes: Sequence[Episode],
    simulations: int,
    key: Array,
    old_responses: Float[Array, "horizon variable shock"],
    rotation: Float[Array, "shock shock"],
    scale: Float[Array, "date shock"],
) -> tuple[Float[Array, ""], Int[Array, ""]]:
    """Simulate −log ω. This also returns the fewest ``hits`` of any group of episodes, which says how rough that is.

    Shocks are independent over time, so ω is a product over groups that share no date. Each factor is measured on its
    own, since all of them together may hold in none of the simulations.
    """
    responses = old_responses @ rotation
    fresh = (scale * jax.random.normal(key, (simulations, *scale.shape))) @ rotation

    def count_hits(group: Sequence[Episode]) -> Array:
        return (~jax.vmap(lambda shocks: failed(group, responses, shocks).any())(fresh)).sum()

    # For M simulations, (M + 1)/(hits + 1) has the mean (1 − (1 − ω)^(M + 1))/ω. That is 1/ω unless hits are rare.
    hits = jnp.array([count_hits(group) for group in _independent_groups(episodes)])
    return jnp.log((simulations + 1) / (hits + 1)).sum(), hits.min()
