"""A Gibbs sampler for many regressions whose coefficients are partly pooled (Jarociński 2010).

Region r explains y_r by regressors Y_r of its own, and by regressors Z that all regions share:

    y_r = Y_r a_r + Z b_r + e_r,        e_r ~ N(0, σ_r² I)

Each entry k of θ_r = (a_r, b_r) lies about a common mean, with the spread of its group g:

    θ_rk = μ_k + τ_g(k) · w_rk · η_rk,        η_rk ~ N(0, 1)
    μ_k ~ N(0, 1),        τ_g ~ |N(0, 1)|,        σ_r² ~ ν q_r² / χ²(ν)

The width w is one for a_r, and a known w_r for b_r. A sweep reads the data only through their cross products, so its
cost is linear in the regions and does not grow with the dates.
"""

from macrozoo.inference.pooling.gibbs import init, step
from macrozoo.inference.pooling.state import Regressions, State, coefficients, regressions

__all__ = ["Regressions", "State", "coefficients", "init", "regressions", "step"]
