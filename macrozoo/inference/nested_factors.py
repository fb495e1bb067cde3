"""Gibbs sampling of y_it = a_i n_t + b_i e_g(i),t + l_it, with n, e and l autoregressive (Kose, Otrok and Whiteman).

All three start from zero, and the factors' innovations have unit variance. The priors, for standardised data, are

    a_i = μ + γ_g·b_i + s·ã_i     ã_i, μ and γ_g ~ N(0, 1), and s ~ N(0, 0.5²)
    b_i = τ_g·b̃_i                 b̃_i ~ N(0, 1), τ_g ~ N(0, ω²), and ω² inverse gamma

with normal autoregressive coefficients and gamma local variances.

The likelihood cannot tell (a_i, e_g) from (a_i − c·b_i, e_g + c·n). Only the independence of e_g and n should settle
c, and the prior of a is built to stay out of it. Were every a_i N(0, 1), a panel with more units than periods would
hand part of the national factor to the groups, so μ and s are learned. Standardising a panel makes a_i and b_i
negatively correlated, which a prior without γ would undo by handing part of the groups' factors to the nation.

Besides the conditional draws, a sweep moves along the ridges that the likelihood cannot see: that one, and the scale
of each factor and of each set of loadings.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import cho_solve
from jaxtyping import Bool, Float, Int

from macrozoo.inference import banded
from macrozoo.inference.banded import shifted, whiten
from macrozoo.inference.variates import chi_square

AR_SD = 0.5
LOADING_SPREAD_SD = 0.5
# Shapes and rates. An inverse gamma for local variances would favour small ones, and so invent group factors.
LOCAL_VARIANCE = (2.0, 2.0)
GROUP_SCALE = (1.0, 0.001)


class Panel(NamedTuple):
    """``missing`` is None if nothing is. A unit alone in its group has no group loading."""

    y: Float[Array, "unit time"]
    missing: Bool[Array, "unit time"] | None
    group: Int[Array, " unit"]
    size: Float[Array, " group"]


class State(NamedTuple):
    """``a_mean``, ``a_spread`` and ``a_slope`` are μ, s and γ, and ``filled`` is y with its gaps imputed.

    ``ar`` has the units' rows, then the groups', then the national one.
    """

    n: Float[Array, " time"]
    e: Float[Array, "group time"]
    a_standard: Float[Array, " unit"]
    a_mean: Float[Array, ""]
    a_spread: Float[Array, ""]
    a_slope: Float[Array, " group"]
    b_standard: Float[Array, " unit"]
    tau: Float[Array, " group"]
    omega_squared: Float[Array, ""]
    ar: Float[Array, "series lag"]
    variance: Float[Array, " unit"]
    filled: Any


def group_loading(state: State, panel: Panel) -> Float[Array, " unit"]:
    return state.b_standard * (state.tau * (panel.size > 1))[panel.group]


def national_loading(state: State, panel: Panel) -> Float[Array, " unit"]:
    through_group = state.a_slope[panel.group] * group_loading(state, panel)
    return state.a_mean + through_group + state.a_spread * state.a_standard


def _series(state: State, panel: Panel) -> Float[Array, "unit time"]:
    return panel.y if panel.missing is None else state.filled


def local(state: State, panel: Panel) -> Float[Array, "unit time"]:
    national = national_loading(state, panel)[:, None] * state.n
    group = group_loading(state, panel)[:, None] * state.e[panel.group]
    return _series(state, panel) - national - group


def _total(values: Array, panel: Panel) -> Array:
    """Sum over the units of each group."""
    return jax.ops.segment_sum(values, panel.group, len(panel.size))


def _pull(x: Array, ar: Array) -> Array:
    """H'H·x, where H turns an autoregression into its innovations."""
    return whiten(whiten(x, ar), ar, -1)


def _normal(noise: Array, precision: Array, shift: Array) -> Array:
    """Turn standard normal ``noise`` into a draw from N(shift/precision, 1/precision)."""
    return shift / precision + noise * lax.rsqrt(precision)


def draw_national(key: Array, state: State, panel: Panel, hold: Array | bool = False) -> State:
    """Move n by δ and each e_g by −k_g·δ, with k_g the part of n's effect that e_g can take over."""
    units, periods = panel.y.shape
    a = national_loading(state, panel)
    b = group_loading(state, panel)
    k = _total(a * b / state.variance, panel) / (1 + _total(b**2 / state.variance, panel))

    # Each of the series (l, e, n) falls by effect·δ, and its innovations are normal, so δ is a Gaussian path.
    effect = jnp.concatenate([a - k[panel.group] * b, k, -jnp.ones(1)])
    weight = effect.at[:units].divide(state.variance)
    bands = banded.to_bands(jnp.tensordot(weight * effect, banded.products(state.ar), 1)[None], periods)[..., 0]
    shift = weight @ _pull(jnp.vstack([local(state, panel), state.e, state.n]), state.ar)
    delta = jnp.where(hold, 0, banded.draw(bands, shift, jax.random.normal(key, (periods,))))
    return state._replace(n=state.n + delta, e=state.e - k[:, None] * delta)


def _group_system(state: State, panel: Panel) -> tuple[Array, Array, Array]:
    """The banded precision and the shift of each group's factor, and the series less their national part."""
    units, periods = panel.y.shape
    b = group_loading(state, panel)
    own = banded.products(state.ar)
    from_units = _total((b**2 / state.variance)[:, None, None] * own[:units], panel)
    rest = _series(state, panel) - national_loading(state, panel)[:, None] * state.n
    shift = _total((b / state.variance)[:, None] * _pull(rest, state.ar[:units]), panel)
    return banded.to_bands(own[units:-1] + from_units, periods), shift.T, rest


def draw_groups(key: Array, state: State, panel: Panel) -> State:
    bands, shift, _ = _group_system(state, panel)
    return state._replace(e=banded.draw(bands, shift, jax.random.normal(key, shift.shape)).T)


def draw_missing(key: Array, state: State, panel: Panel) -> State:
    assert panel.missing is not None
    units, periods = panel.y.shape
    gap = panel.missing
    ar = state.ar[:units]
    both_missing = jnp.stack([(gap * shifted(gap, d)).T for d in range(ar.shape[1] + 1)], axis=1)
    bands = (banded.to_bands(banded.products(ar), periods) * both_missing / state.variance).at[:, 0].add(~gap.T)
    shift = -(gap * _pull(local(state, panel), ar)).T / state.variance
    change = banded.draw(bands, shift, jax.random.normal(key, (periods, units)))
    return state._replace(filled=state.filled + gap * change.T)


def _draw_loadings(key: Array, state: State, panel: Panel) -> State:
    """Given the factors, y is a normal regression in (b̃, ã), in τ, in (μ, γ) and in s. Draw each in turn."""
    units = len(panel.y)
    groups = len(panel.size)
    noise = jax.random.normal(key, (5, units))
    used = (panel.size > 1)[panel.group]

    # Each unit's cross products of quasi-differenced series, over its local variance. Here e stands for e + γ·n,
    # which is what b multiplies.
    y = whiten(_series(state, panel), state.ar[:units])
    n = whiten(state.n, state.ar[:units])
    e = whiten((state.e + state.a_slope[:, None] * state.n)[panel.group], state.ar[:units])
    nn = (n * n).sum(axis=1) / state.variance
    ne = (n * e).sum(axis=1) / state.variance
    ee = (e * e).sum(axis=1) / state.variance
    ny = (n * y).sum(axis=1) / state.variance
    ey = (e * y).sum(axis=1) / state.variance

    # y − μ·n = ã·(s·n) + b̃·(τ·e) + l. Draw b̃ with ã integrated out, and then ã.
    mean = state.a_mean
    spread = state.a_spread
    tau = state.tau[panel.group] * used
    a_precision = 1 + spread**2 * nn
    overlap = spread**2 * ne / a_precision
    b_precision = 1 + tau**2 * (ee - overlap * ne)
    b_standard = _normal(noise[0], b_precision, tau * (ey - mean * ne - overlap * (ny - mean * nn)))
    a_standard = _normal(noise[1], a_precision, spread * (ny - mean * nn - tau * b_standard * ne))

    # y − (μ + s·ã)·n = τ·(b̃·e) + l, over the units of a group.
    own = mean + spread * a_standard
    tau_precision = 1 / state.omega_squared + _total(used * b_standard**2 * ee, panel)
    tau = _normal(noise[2, :groups], tau_precision, _total(used * b_standard * (ey - own * ne), panel))

    # What is left of y is Δμ·n + Δγ·(b·n) + l. Draw the change in μ with γ integrated out, and then that in γ.
    b = used * tau[panel.group] * b_standard
    left = ny - own * nn - b * ne
    slope_precision = 1 + _total(b**2 * nn, panel)
    slope_shift = _total(b * left, panel) - state.a_slope
    cross = _total(b * nn, panel)
    mean_precision = 1 + nn.sum() - cross @ (cross / slope_precision)
    mean_change = _normal(noise[3, 0], mean_precision, left.sum() - mean - cross @ (slope_shift / slope_precision))
    slope_change = _normal(noise[4, :groups], slope_precision, slope_shift - cross * mean_change)

    # Without s·ã·n, what is left is s·(ã·n) + l.
    left += (spread * a_standard - mean_change - slope_change[panel.group] * b) * nn
    spread = _normal(noise[3, 1], LOADING_SPREAD_SD**-2 + a_standard**2 @ nn, a_standard @ left)
    return state._replace(
        a_standard=a_standard,
        a_mean=mean + mean_change,
        a_spread=spread,
        a_slope=state.a_slope + slope_change,
        b_standard=b_standard,
        tau=tau,
    )


def _stretch(key: Array, power: Any, up: Array, down: Array) -> Array:
    """A Metropolis factor c, where log c has the log density power·log c − (up·c² + down/c²)/2."""
    root = jnp.sqrt(power**2 + 4 * up * down)
    peak = jnp.log(jnp.where(power > 0, (power + root) / (2 * up), 2 * down / (root - power))) / 2
    width = 1.2 * lax.rsqrt(1 + 2 * root)
    u = jax.random.uniform(key, (2, *peak.shape))
    proposal = peak + 0.6 * width * jax.scipy.special.logit(u[0])

    def excess(x: Any) -> Array:
        target = power * x - (up * jnp.exp(2 * x) + down * jnp.exp(-2 * x)) / 2
        return target - jax.scipy.stats.logistic.logpdf(x, peak, 0.6 * width)

    return jnp.where(jnp.log(u[1]) < excess(proposal) - excess(0.0), jnp.exp(proposal), 1)


def _trade_with_national(key: Array, state: State, panel: Panel) -> State:
    """Two moves of each γ_g that leave the fit as it is, so that the priors make their lengths normal."""
    noise = jax.random.normal(key, (2, len(panel.size)))

    # Add c·n to e_g, and take c from γ_g.
    group_ar = state.ar[len(panel.y) : -1]
    n = whiten(state.n, group_ar)
    e = whiten(state.e, group_ar)
    c = _normal(noise[0], 1 + (n**2).sum(axis=1), state.a_slope - (n * e).sum(axis=1))
    slope = state.a_slope - c

    # Add d·s to γ_g, and take d·b_i from ã_i.
    b = group_loading(state, panel)
    precision = state.a_spread**2 + _total(b**2, panel)
    d = _normal(noise[1], precision, _total(state.a_standard * b, panel) - state.a_spread * slope)
    return state._replace(
        e=state.e + c[:, None] * state.n,
        a_slope=slope + d * state.a_spread,
        a_standard=state.a_standard - d[panel.group] * b,
    )


def _rescale_national(key: Array, state: State, panel: Panel) -> State:
    """Three moves that leave every a_i·n_t as it is."""
    units, periods = panel.y.shape
    shift_key, spread_key, factor_key = jax.random.split(key, 3)

    # Add d·s to μ, and take d from every ã_i.
    precision = units + state.a_spread**2
    shift = state.a_standard.sum() - state.a_mean * state.a_spread
    d = _normal(jax.random.normal(shift_key), precision, shift)
    mean = state.a_mean + d * state.a_spread
    a_standard = state.a_standard - d

    # Multiply s by k, and divide ã by it.
    k = _stretch(spread_key, 1 - units, (state.a_spread / LOADING_SPREAD_SD) ** 2, a_standard @ a_standard)
    spread = state.a_spread * k

    # Multiply n by c, and divide μ, s and γ by it.
    innovations = whiten(state.n, state.ar[-1])
    size = mean**2 + (spread / LOADING_SPREAD_SD) ** 2 + state.a_slope @ state.a_slope
    c = _stretch(factor_key, periods - 2 - len(panel.size), innovations @ innovations, size)
    return state._replace(
        n=state.n * c,
        a_standard=a_standard / k,
        a_mean=mean / c,
        a_spread=spread / c,
        a_slope=state.a_slope / c,
    )


def _rescale_groups(key: Array, state: State, panel: Panel) -> State:
    """Two moves for each group that leave the fit as it is."""
    units, periods = panel.y.shape
    factor_key, scale_key = jax.random.split(key)

    # Multiply e and γ by c, and divide τ by it.
    innovations = whiten(state.e, state.ar[units:-1])
    c = _stretch(
        factor_key, periods, (innovations**2).sum(axis=1) + state.a_slope**2, state.tau**2 / state.omega_squared
    )
    tau = state.tau / c

    # Multiply τ by k, and divide b̃ by it.
    k = _stretch(scale_key, 1 - panel.size, tau**2 / state.omega_squared, _total(state.b_standard**2, panel))
    return state._replace(
        e=state.e * c[:, None],
        a_slope=state.a_slope * c,
        tau=tau * k,
        b_standard=state.b_standard / k[panel.group],
    )


def _draw_dynamics(key: Array, state: State, panel: Panel) -> State:
    """Every autoregression's coefficients (normal), the local variances (Metropolis) and ω² (inverse gamma)."""
    units, periods = panel.y.shape
    lags = state.ar.shape[1]
    ar_key, variance_key, scale_key = jax.random.split(key, 3)

    x = jnp.vstack([local(state, panel), state.e, state.n])
    pairs = {(i, j): (shifted(x, i) * shifted(x, j)).sum(axis=1) for i in range(lags + 1) for j in range(i + 1)}
    moments = jnp.array([[pairs[max(i, j), min(i, j)] for j in range(lags + 1)] for i in range(lags + 1)]).T
    ar = state.ar
    if lags:
        scaled = moments.at[:units].divide(state.variance[:, None, None])
        lower = jnp.linalg.cholesky(scaled[:, 1:, 1:] + jnp.eye(lags) / AR_SD**2)
        ar = cho_solve((lower, True), scaled[:, 1:, :1] + lower @ jax.random.normal(ar_key, (len(x), lags, 1)))[..., 0]

    shape, rate = LOCAL_VARIANCE
    squares = (banded.products(ar) * moments).sum(axis=(1, 2))[:units]
    stretch = _stretch(variance_key, 2 * shape - periods, 2 * rate * state.variance, squares / state.variance)

    shape, rate = GROUP_SCALE
    omega_squared = (state.tau @ state.tau + 2 * rate) / chi_square(scale_key, len(state.tau) + 2 * shape)
    return state._replace(ar=ar, variance=state.variance * stretch**2, omega_squared=omega_squared)


def group_log_density(state: State, panel: Panel) -> Float[Array, " group"]:
    """Each group's log posterior given n, with its factor integrated out, up to a constant."""
    units, periods = panel.y.shape
    bands, shift, rest = _group_system(state, panel)
    lower, solved = banded.factorise(bands, shift)
    shape, rate = LOCAL_VARIANCE
    ar_prior = -(state.ar**2).sum(axis=1) / AR_SD**2 / 2

    squares = (whiten(rest, state.ar[:units]) ** 2).sum(axis=1)
    unit_fit = -(squares / state.variance + periods * jnp.log(state.variance)) / 2
    loading_prior = -(state.a_standard**2 + state.b_standard**2) / 2
    variance_prior = shape * jnp.log(state.variance) - rate * state.variance
    of_units = _total(unit_fit + loading_prior + variance_prior + ar_prior[:units], panel)

    factor_integral = (jnp.log(lower[:, 0]) + solved**2 / 2).sum(axis=0)
    group_prior = ar_prior[units:-1] - (state.tau**2 / state.omega_squared + state.a_slope**2) / 2
    return of_units + factor_integral + group_prior


def step(key: Array, state: State, panel: Panel, hold_national: Array | bool = False) -> State:
    """One sweep. With ``hold_national``, n keeps its shape, and the groups are independent but for their priors."""
    moves: list[Callable[[Array, State, Panel], State]] = [
        _draw_loadings,
        _draw_dynamics,
        functools.partial(draw_national, hold=hold_national),
        draw_groups,
        _trade_with_national,
        _rescale_national,
        _rescale_groups,
    ]
    if panel.missing is not None:
        moves.append(draw_missing)
    for i, move in enumerate(moves):
        state = move(jax.random.fold_in(key, i), state, panel)
    return state
