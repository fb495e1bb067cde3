"""Gibbs sampling of Kose, Otrok and Whiteman's (2003) model of national, group and local components.

Unit i belongs to group g, and its series is

    y_it = a_i n_t + b_i e_gt + l_it.

The national factor n, the group factors e_g and the local components l_i are autoregressions that start from zero. The
factors' innovations have unit variance, and those of l_i have the variance σ_i².

A normal distribution is given by its precision Q and its shift, which is Q times its mean.

The modules can be read in this order:

    priors      the priors, and the reasons for them
    state       the data and the unknowns, with their symbols
    gibbs       one sweep, which calls the moves of the next four modules
    loadings    the loadings, given the factors
    dynamics    the autoregressions and the variances
    paths       the factors and the missing values, given the parameters
    ridges      moves along the directions that the likelihood cannot see
    updates     two kinds of scalar draw that those moves share
    modes       each group's log posterior, by which its modes are compared
"""

from macrozoo.inference.nested_factors.gibbs import step
from macrozoo.inference.nested_factors.modes import group_log_density
from macrozoo.inference.nested_factors.state import Panel, State, group_loading, local_component, national_loading

__all__ = ["Panel", "State", "group_loading", "group_log_density", "local_component", "national_loading", "step"]
