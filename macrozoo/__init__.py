"""Macroeconometric models of regions and monetary policy, in JAX and NumPyro, with results in ArviZ.

``__init__.pyi`` lists the public names. Each loads on first use, so that importing the package is quick and changes no
global state.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
