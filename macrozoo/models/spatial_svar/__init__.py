"""The spatial SVAR of Bertanha and Haddad.

The modules can be read in this order:

    structure        the model's equations, and its restrictions as arrays
    inputs           the checks of the weights, the shares and the spatial lags
    classical        the reduced form by SUR, and samples from the fitted model
    fiml             the structure by maximum likelihood, given the residual covariance
    standard_errors  the asymptotic errors of both
    lag_choice       the criteria for the number of lags
    spillover        the likelihood-ratio tests of spillover
    posterior        the prior and the Gibbs sampler
    program          the same posterior as a NumPyro program
    model            the class that users call, which labels all of these
"""

from macrozoo.models.spatial_svar.model import SpatialSVAR

__all__ = ["SpatialSVAR"]
