"""Macroeconometric models of regions and monetary policy, in JAX and NumPyro, with results in ArviZ.

Names load on first use, so that importing the package is quick and changes no global state.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from macrozoo import plots
    from macrozoo.analysis.averaging import best_models, inclusion, model_size, visit_correlation
    from macrozoo.analysis.draws import bands
    from macrozoo.analysis.regions import sensitivity, sensitivity_draws
    from macrozoo.analysis.responses import explosive_share, irf, steady_state
    from macrozoo.data_loaders.examples import us_states
    from macrozoo.data_loaders.polygons import read_polygons
    from macrozoo.data_loaders.tables import read_table
    from macrozoo.errors import InputError, MacrozooWarning
    from macrozoo.models.bma import BMA
    from macrozoo.models.sims_zha import SimsZha
    from macrozoo.models.svar import SVAR, LinearRestrictions, regional_blocks
    from macrozoo.results import Estimate, load, save
    from macrozoo.studies import init_study, run_study

__version__ = "0.1.0"

_MODULES = {
    "analysis.averaging": ["best_models", "inclusion", "model_size", "visit_correlation"],
    "analysis.draws": ["bands"],
    "analysis.regions": ["sensitivity", "sensitivity_draws"],
    "analysis.responses": ["explosive_share", "irf", "steady_state"],
    "data_loaders.examples": ["us_states"],
    "data_loaders.polygons": ["read_polygons"],
    "data_loaders.tables": ["read_table"],
    "errors": ["InputError", "MacrozooWarning"],
    "models.bma": ["BMA"],
    "models.sims_zha": ["SimsZha"],
    "models.svar": ["LinearRestrictions", "SVAR", "regional_blocks"],
    "results": ["Estimate", "load", "save"],
    "studies": ["init_study", "run_study"],
}

__all__ = [
    "BMA",
    "Estimate",
    "InputError",
    "LinearRestrictions",
    "MacrozooWarning",
    "SVAR",
    "SimsZha",
    "bands",
    "best_models",
    "explosive_share",
    "inclusion",
    "init_study",
    "irf",
    "load",
    "model_size",
    "plots",
    "read_polygons",
    "read_table",
    "regional_blocks",
    "run_study",
    "save",
    "sensitivity",
    "sensitivity_draws",
    "steady_state",
    "us_states",
    "visit_correlation",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("macrozoo.plots")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"macrozoo.{module}"), name)
    raise AttributeError(f"module 'macrozoo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
