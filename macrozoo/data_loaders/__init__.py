"""Files, geography and example data, as pandas tables."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["transforms"])
