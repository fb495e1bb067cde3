"""The dynamic factor model of Rocha and Nakane.

With x(t) the chosen aggregates and y(t) all series, the model is

    x(t) = c + Σ_l A_l x(t−l) + u(t),    a0·u(t) ~ N(0, I)
    y(t) = μ + B(L)·x(t) + ξ(t).

The modules can be read in this order:

    inputs          joins the panels and the national series
    aggregation     the weights of the regions in each aggregate
    selection       how many common shocks there are, and which aggregates stand for them
    classical       the loadings B(L) and the two VARs by least squares, and their bootstrap
    identification  the search for the monetary shock
    checking        whether that shock and its bands can be trusted
    loadings        the Bayesian regression of each series on the aggregates
    program         a whole posterior draw, and the NumPyro program
    model           the class that users call, which labels all of these
"""

from macrozoo.models.dynamic_factor.model import DynamicFactor

__all__ = ["DynamicFactor"]
