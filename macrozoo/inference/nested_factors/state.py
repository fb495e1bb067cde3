"""The data, the unknowns, and the parts of y_it = a_i n_t + b_i e_gt + l_it that they imply."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float, Int


class Panel(NamedTuple):
    """The data.

    Attributes:
        y: The standardised series, with zeros in their gaps.
        missing: True in the gaps, or None if there are none.
        group: The group of each unit, counted from zero.
        size: The number of units in each group.
    """

    y: Float[Array, "unit time"]
    missing: Bool[Array, "unit time"] | None
    group: Int[Array, " unit"]
    size: Float[Array, " group"]


class State(NamedTuple):
    """The unknowns. The loadings are kept in their parts, a_i = μ + γ_g·b_i + s·ã_i and b_i = τ_g·b̃_i.

    Attributes:
        national_factor: n.
        group_factor: e.
        national_standard: ã, the standardised national loadings.
        loading_mean: μ, the mean of the national loadings.
        loading_spread: s, their spread.
        loading_slope: γ, their slope on the group loadings.
        group_standard: b̃, the standardised group loadings.
        group_scale: τ, the scale of each group's loadings.
        scale_variance: ω², the prior variance of those scales.
        ar: The autoregressive coefficients. The units' rows come first, then the groups', and then the national one.
        local_variance: σ², the variance of each local component's innovations.
        filled: y with its gaps imputed. It is not used if there are no gaps, and may then be None.
    """

    national_factor: Float[Array, " time"]
    group_factor: Float[Array, "group time"]
    national_standard: Float[Array, " unit"]
    loading_mean: Float[Array, ""]
    loading_spread: Float[Array, ""]
    loading_slope: Float[Array, " group"]
    group_standard: Float[Array, " unit"]
    group_scale: Float[Array, " group"]
    scale_variance: Float[Array, ""]
    ar: Float[Array, "series lag"]
    local_variance: Float[Array, " unit"]
    filled: Float[Array, "unit time"] | None

    @property
    def local_ar(self) -> Float[Array, "unit lag"]:
        """The autoregressive coefficients of each unit's local part."""
        return self.ar[: len(self.local_variance)]

    @property
    def group_ar(self) -> Float[Array, "group lag"]:
        """The autoregressive coefficients of each group's factor."""
        return self.ar[len(self.local_variance) : -1]

    @property
    def national_ar(self) -> Float[Array, " lag"]:
        """The autoregressive coefficients of the national factor."""
        return self.ar[-1]


def group_loading(state: State, panel: Panel) -> Float[Array, " unit"]:
    """The loadings b_i = τ_g·b̃_i. A unit that is alone in its group has none, so its b_i is zero."""
    scale = state.group_scale * (panel.size > 1)
    return state.group_standard * scale[panel.group]


def national_loading(state: State, panel: Panel) -> Float[Array, " unit"]:
    """The loadings a_i = μ + γ_g·b_i + s·ã_i."""
    through_group = state.loading_slope[panel.group] * group_loading(state, panel)
    return state.loading_mean + through_group + state.loading_spread * state.national_standard


def completed_series(state: State, panel: Panel) -> Float[Array, "unit time"]:
    """The series y, with the current draws in its gaps."""
    if panel.missing is None:
        return panel.y
    assert state.filled is not None
    return state.filled


def national_component(state: State, panel: Panel) -> Float[Array, "unit time"]:
    """The national component, a_i n_t."""
    return national_loading(state, panel)[:, None] * state.national_factor


def group_component(state: State, panel: Panel) -> Float[Array, "unit time"]:
    """The group component, b_i e_gt."""
    return group_loading(state, panel)[:, None] * state.group_factor[panel.group]


def local_component(state: State, panel: Panel) -> Float[Array, "unit time"]:
    """The local component, l_it = y_it − a_i n_t − b_i e_gt."""
    return completed_series(state, panel) - national_component(state, panel) - group_component(state, panel)


def autoregressive_paths(state: State, panel: Panel) -> Float[Array, "series time"]:
    """Every l_i, every e_g and n, stacked in the order of the rows of ``state.ar``."""
    return jnp.vstack([local_component(state, panel), state.group_factor, state.national_factor])


def sum_by_group(values: Float[Array, " unit *rest"], panel: Panel) -> Float[Array, " group *rest"]:
    """Sum over the units of each group."""
    return jax.ops.segment_sum(values, panel.group, len(panel.size))
