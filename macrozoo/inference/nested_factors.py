"""Gibbs sampling of y_it = a_i n_t + b_i e_g(i),t + l_it, with n, e and l autoregressive (Kose, Otrok and Whiteman).

All three start from zero, and the factors' innovations have unit variance. Priors, for standardised data:
a ~ N(0, 1); b = τ_g·b̃ with b̃ ~ N(0, 1), τ_g ~ N(0, ω²) and ω² inverse gamma; autoregressive coefficients normal;
local variances gamma. Besides the conditional draws, a sweep moves along the ridges that the likelihood
cannot see: the scale of each factor, and the part of a group's factor that copies the national one.
"""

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
    """``ar`` has the units' rows, then the groups', then the national one. ``filled`` is y with its gaps imputed."""

    n: Float[Array, " time"]
    e: Float[Array, "group time"]
    a: Float[Array, " unit"]
    b_standard: Float[Array, " unit"]
    tau: Float[Array, " group"]
    omega_squared: Float[Array, ""]
    ar: Float[Array, "series lag"]
    variance: Float[Array, " unit"]
    filled: Any


def group_loading(s: State, panel: Panel) -> Array:
    return s.b_standard * (s.tau * (panel.size > 1))[panel.group]


def local(s: State, panel: Panel) -> Float[Array, "unit time"]:
    y = panel.y if panel.missing is None else s.filled
    return y - s.a[:, None] * s.n - group_loading(s, panel)[:, None] * s.e[panel.group]


def _total(values: Array, panel: Panel) -> Array:
    return jax.ops.segment_sum(values, panel.group, len(panel.size))


def _pull(x: Array, ar: Array) -> Array:
    return whiten(whiten(x, ar), ar, -1)


def draw_national(key: Array, s: State, panel: Panel) -> State:
    """Move n by δ and each e_g by −k_g·δ, with k_g the part of n's effect that e_g can take over."""
    b, units, periods = group_loading(s, panel), *panel.y.shape
    k = _total(s.a * b / s.variance, panel) / (1 + _total(b**2 / s.variance, panel))
    effect = jnp.concatenate([s.a - k[panel.group] * b, k, -jnp.ones(1)])
    weight = effect.at[:units].divide(s.variance)
    bands = banded.to_bands(jnp.tensordot(weight * effect, banded.products(s.ar), 1)[None], periods)[..., 0]
    shift = weight @ _pull(jnp.vstack([local(s, panel), s.e, s.n]), s.ar)
    delta = banded.draw(bands, shift, jax.random.normal(key, (periods,)))
    return s._replace(n=s.n + delta, e=s.e - k[:, None] * delta)


def _group_system(s: State, panel: Panel) -> tuple[Array, Array, Array]:
    b, units, periods = group_loading(s, panel), *panel.y.shape
    own = banded.products(s.ar)
    bands = banded.to_bands(own[units:-1] + _total((b**2 / s.variance)[:, None, None] * own[:units], panel), periods)
    rest = (panel.y if panel.missing is None else s.filled) - s.a[:, None] * s.n
    return bands, _total((b / s.variance)[:, None] * _pull(rest, s.ar[:units]), panel).T, rest


def draw_groups(key: Array, s: State, panel: Panel) -> State:
    bands, shift, _ = _group_system(s, panel)
    return s._replace(e=banded.draw(bands, shift, jax.random.normal(key, shift.shape)).T)


def draw_missing(key: Array, s: State, panel: Panel) -> State:
    assert panel.missing is not None
    (units, periods), errors, gap = panel.y.shape, local(s, panel), panel.missing
    ar, lags = s.ar[:units], s.ar.shape[1]
    both = jnp.stack([(gap * shifted(gap, d)).T for d in range(lags + 1)], axis=1)
    bands = (banded.to_bands(banded.products(ar), periods) * both / s.variance).at[:, 0].add(~gap.T)
    change = banded.draw(bands, -(gap * _pull(errors, ar)).T / s.variance, jax.random.normal(key, (periods, units)))
    return s._replace(filled=s.filled + gap * change.T)


def _draw_loadings(key: Array, s: State, panel: Panel) -> State:
    units, used = len(panel.y), (panel.size > 1)[panel.group]
    y, n, e = (whiten(x, s.ar[:units]) for x in (panel.y if panel.missing is None else s.filled, s.n, s.e[panel.group]))
    nn, ne, ee, ny, ey = ((u * v).sum(axis=1) / s.variance for u, v in ((n, n), (n, e), (e, e), (n, y), (e, y)))
    z, tau = jax.random.normal(key, (3, units)), s.tau[panel.group] * used
    precision = 1 + tau**2 * (ee - ne**2 / (1 + nn))  # of b̃, with a integrated out
    b = tau * (ey - ne * ny / (1 + nn)) / precision + z[0] * lax.rsqrt(precision)
    a = (ny - tau * b * ne) / (1 + nn) + z[1] * lax.rsqrt(1 + nn)
    precision = 1 / s.omega_squared + _total(used * b**2 * ee, panel)
    tau = _total(used * b * (ey - a * ne), panel) / precision + z[2, : len(panel.size)] * lax.rsqrt(precision)
    return s._replace(a=a, b_standard=b, tau=tau)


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


def _follow_ridges(key: Array, s: State, panel: Panel) -> State:
    (units, periods), keys, b = panel.y.shape, jax.random.split(key, 4), group_loading(s, panel)
    n, e = whiten(s.n, s.ar[units:-1]), whiten(s.e, s.ar[units:-1])
    precision = (n**2).sum(axis=1) + _total(b**2, panel)
    c = (_total(s.a * b, panel) - (n * e).sum(axis=1)) / precision + jax.random.normal(
        keys[0], s.tau.shape
    ) * lax.rsqrt(precision)
    a, e = s.a - c[panel.group] * b, e + c[:, None] * n
    national = _stretch(keys[1], periods - units, (whiten(s.n, s.ar[-1]) ** 2).sum(), a @ a)
    group = _stretch(keys[2], periods - 1, (e**2).sum(axis=1), s.tau**2 / s.omega_squared)
    scale = _stretch(keys[3], 1 - panel.size, (s.tau / group) ** 2 / s.omega_squared, _total(s.b_standard**2, panel))
    return s._replace(
        n=s.n * national,
        a=a / national,
        e=(s.e + c[:, None] * s.n) * group[:, None],
        tau=s.tau / group * scale,
        b_standard=s.b_standard / scale[panel.group],
    )


def _draw_dynamics(key: Array, s: State, panel: Panel) -> State:
    (units, periods), lags = panel.y.shape, s.ar.shape[1]
    ar_key, variance_key, scale_key = jax.random.split(key, 3)
    x = jnp.vstack([local(s, panel), s.e, s.n])
    pairs = {(i, j): (shifted(x, i) * shifted(x, j)).sum(axis=1) for i in range(lags + 1) for j in range(i + 1)}
    moments = jnp.array([[pairs[max(i, j), min(i, j)] for j in range(lags + 1)] for i in range(lags + 1)]).T
    scaled, ar = moments.at[:units].divide(s.variance[:, None, None]), s.ar
    if lags:
        lower = jnp.linalg.cholesky(scaled[:, 1:, 1:] + jnp.eye(lags) / AR_SD**2)
        ar = cho_solve((lower, True), scaled[:, 1:, :1] + lower @ jax.random.normal(ar_key, (len(x), lags, 1)))[..., 0]
    squares, (shape, rate) = (banded.products(ar) * moments).sum(axis=(1, 2))[:units], LOCAL_VARIANCE
    stretch = _stretch(variance_key, 2 * shape - periods, 2 * rate * s.variance, squares / s.variance)
    omega_squared = (s.tau @ s.tau + 2 * GROUP_SCALE[1]) / chi_square(scale_key, len(s.tau) + 2 * GROUP_SCALE[0])
    return s._replace(ar=ar, variance=s.variance * stretch**2, omega_squared=omega_squared)


def group_log_density(s: State, panel: Panel) -> Float[Array, " group"]:
    """Each group's log posterior given n, with its factor integrated out, up to a constant."""
    (units, periods), (bands, shift, rest) = panel.y.shape, _group_system(s, panel)
    lower, solved = banded.factorise(bands, shift)
    own = (
        (whiten(rest, s.ar[:units]) ** 2).sum(axis=1) / s.variance
        + periods * jnp.log(s.variance)
        + s.a**2
        + s.b_standard**2
    )
    ar = (s.ar**2).sum(axis=1) / AR_SD**2
    prior = LOCAL_VARIANCE[0] * jnp.log(s.variance) - LOCAL_VARIANCE[1] * s.variance
    factor = (jnp.log(lower[:, 0]) + solved**2 / 2).sum(axis=0) - (ar[units:-1] + s.tau**2 / s.omega_squared) / 2
    return factor + _total(prior - (own + ar[:units]) / 2, panel)


def step(key: Array, state: State, panel: Panel) -> State:
    moves = [_draw_loadings, _draw_dynamics, draw_national, draw_groups, _follow_ridges]
    for i, move in enumerate(moves if panel.missing is None else [*moves, draw_missing]):
        state = move(jax.random.fold_in(key, i), state, panel)
    return state
