"""The priors, which are meant for standardised data.

The loadings of unit i in group g are

    a_i = μ + γ_g·b_i + s·ã_i     ã_i, μ and γ_g ~ N(0, 1), and s ~ N(0, 0.5²)
    b_i = τ_g·b̃_i                 b̃_i ~ N(0, 1), τ_g ~ N(0, ω²), and ω² is inverse gamma.

The autoregressive coefficients are normal, and the local variances are gamma.

The likelihood cannot tell (a_i, e_g) from (a_i − c·b_i, e_g + c·n). Only the independence of e_g and n should settle
c, and the prior of a is built to stay out of it. Were every a_i N(0, 1), a panel with more units than periods would
hand part of the national factor to the groups, so μ and s are learned. Standardising a panel makes a_i and b_i
negatively correlated, which a prior without γ would undo by handing part of the groups' factors to the nation.
"""

AR_SD = 0.5
"""The standard deviation of every autoregressive coefficient. Their mean is zero."""

LOADING_SPREAD_SD = 0.5
"""The standard deviation of s."""

LOCAL_VARIANCE = (2.0, 2.0)
"""The shape and rate of each σ_i²'s gamma prior. An inverse gamma would favour small ones, and invent group factors."""

GROUP_SCALE = (1.0, 0.001)
"""The shape and rate of the inverse gamma prior of ω²."""
