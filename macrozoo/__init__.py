"""Macroeconometric models of regions and monetary policy, in JAX and NumPyro, with results in ArviZ.

Names load on first use, so that importing the package is quick and changes no global state.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from macrozoo import inference, plots
    from macrozoo.analysis.averaging import best_models, inclusion, model_size, visit_correlation
    from macrozoo.analysis.common_shock import (
        factor_bands,
        factor_correlations,
        factor_ranking,
        factor_responses,
        monetary_shock,
        shock_candidates,
        shock_check,
    )
    from macrozoo.analysis.comparison import compare, lag_evidence, marginal_likelihood, rolling_scores
    from macrozoo.analysis.components import component_paths, component_shares, share_regressions, yearly_shares
    from macrozoo.analysis.decompositions import counterfactual, historical_decomposition, variance_shares
    from macrozoo.analysis.draws import bands
    from macrozoo.analysis.forecasts import forecast
    from macrozoo.analysis.history import structural_shocks
    from macrozoo.analysis.intervals import irf_bands
    from macrozoo.analysis.regions import sensitivity, sensitivity_draws
    from macrozoo.analysis.residuals import ljung_box, residual_autocorrelations
    from macrozoo.analysis.responses import explosive_share, irf, steady_state
    from macrozoo.analysis.signs import restriction_failures, sign_restrictions
    from macrozoo.analysis.spatial import compare_scenarios, scenario, space_time_correlogram, spillover_matrix
    from macrozoo.analysis.switching import (
        determinacy,
        equal_regimes_test,
        long_run_passthrough,
        regime_durations,
        regime_episodes,
        regime_means,
        regime_probabilities,
        regime_responses,
        residual_tests,
        schwarz,
    )
    from macrozoo.analysis.tables import describe_series, parameter_table, unit_root_tests
    from macrozoo.data_loaders import transforms
    from macrozoo.data_loaders.brazil import brazil_borders, brazil_states, brazil_tiles, match_states
    from macrozoo.data_loaders.examples import us_states
    from macrozoo.data_loaders.passthrough import next_quarter_survey, passthrough_data
    from macrozoo.data_loaders.polygons import read_polygons
    from macrozoo.data_loaders.services.bcb import focus, sgs
    from macrozoo.data_loaders.services.estban import estban
    from macrozoo.data_loaders.services.http import Downloader, ServiceError
    from macrozoo.data_loaders.services.ibge import ibge_boundaries, municipalities, sidra
    from macrozoo.data_loaders.services.ipea import ipeadata, ipeadata_description
    from macrozoo.data_loaders.simulated import simulated_common_shock, simulated_nested_panel
    from macrozoo.data_loaders.tables import read_table
    from macrozoo.data_loaders.weights import flow_weights, spatial_weights
    from macrozoo.errors import InputError, MacrozooWarning
    from macrozoo.inference.devices import on_device
    from macrozoo.mixing import diagnostics
    from macrozoo.models.bma import BMA
    from macrozoo.models.custom import var_result
    from macrozoo.models.dynamic_factor import DynamicFactor
    from macrozoo.models.hierarchical_factor import HierarchicalFactor
    from macrozoo.models.kernels import MC3, WaggonerZha
    from macrozoo.models.ms_dsge import MSDSGE, new_keynesian
    from macrozoo.models.ms_dsge.example import simulated_passthrough
    from macrozoo.models.sims_zha import SimsZha
    from macrozoo.models.spatial_svar import SpatialSVAR
    from macrozoo.models.svar import SVAR, LinearRestrictions, regional_blocks
    from macrozoo.results import Estimate, load, save
    from macrozoo.studies import init_study, run_study

__version__ = "0.2.0"

_MODULES = {
    "analysis.averaging": ["best_models", "inclusion", "model_size", "visit_correlation"],
    "analysis.common_shock": [
        "factor_bands",
        "factor_correlations",
        "factor_ranking",
        "factor_responses",
        "monetary_shock",
        "shock_candidates",
        "shock_check",
    ],
    "analysis.comparison": ["compare", "lag_evidence", "marginal_likelihood", "rolling_scores"],
    "analysis.components": ["component_paths", "component_shares", "share_regressions", "yearly_shares"],
    "analysis.decompositions": ["counterfactual", "historical_decomposition", "variance_shares"],
    "analysis.draws": ["bands"],
    "analysis.forecasts": ["forecast"],
    "analysis.history": ["structural_shocks"],
    "analysis.intervals": ["irf_bands"],
    "analysis.regions": ["sensitivity", "sensitivity_draws"],
    "analysis.residuals": ["ljung_box", "residual_autocorrelations"],
    "analysis.responses": ["explosive_share", "irf", "steady_state"],
    "analysis.signs": ["restriction_failures", "sign_restrictions"],
    "analysis.spatial": ["compare_scenarios", "scenario", "space_time_correlogram", "spillover_matrix"],
    "analysis.switching": [
        "determinacy",
        "equal_regimes_test",
        "long_run_passthrough",
        "regime_durations",
        "regime_episodes",
        "regime_means",
        "regime_probabilities",
        "regime_responses",
        "residual_tests",
        "schwarz",
    ],
    "analysis.tables": ["describe_series", "parameter_table", "unit_root_tests"],
    "data_loaders.brazil": ["brazil_borders", "brazil_states", "brazil_tiles", "match_states"],
    "data_loaders.examples": ["us_states"],
    "data_loaders.passthrough": ["next_quarter_survey", "passthrough_data"],
    "data_loaders.polygons": ["read_polygons"],
    "data_loaders.services.bcb": ["focus", "sgs"],
    "data_loaders.services.estban": ["estban"],
    "data_loaders.services.http": ["Downloader", "ServiceError"],
    "data_loaders.services.ibge": ["ibge_boundaries", "municipalities", "sidra"],
    "data_loaders.services.ipea": ["ipeadata", "ipeadata_description"],
    "data_loaders.simulated": ["simulated_common_shock", "simulated_nested_panel"],
    "data_loaders.tables": ["read_table"],
    "data_loaders.weights": ["flow_weights", "spatial_weights"],
    "errors": ["InputError", "MacrozooWarning"],
    "inference.devices": ["on_device"],
    "mixing": ["diagnostics"],
    "models.bma": ["BMA"],
    "models.custom": ["var_result"],
    "models.dynamic_factor": ["DynamicFactor"],
    "models.hierarchical_factor": ["HierarchicalFactor"],
    "models.kernels": ["MC3", "WaggonerZha"],
    "models.ms_dsge": ["MSDSGE", "new_keynesian"],
    "models.ms_dsge.example": ["simulated_passthrough"],
    "models.sims_zha": ["SimsZha"],
    "models.spatial_svar": ["SpatialSVAR"],
    "models.svar": ["LinearRestrictions", "SVAR", "regional_blocks"],
    "results": ["Estimate", "load", "save"],
    "studies": ["init_study", "run_study"],
}

__all__ = [
    "BMA",
    "MC3",
    "MSDSGE",
    "SVAR",
    "Downloader",
    "DynamicFactor",
    "Estimate",
    "HierarchicalFactor",
    "InputError",
    "LinearRestrictions",
    "MacrozooWarning",
    "ServiceError",
    "SimsZha",
    "SpatialSVAR",
    "WaggonerZha",
    "bands",
    "best_models",
    "brazil_borders",
    "brazil_states",
    "brazil_tiles",
    "compare",
    "compare_scenarios",
    "component_paths",
    "component_shares",
    "counterfactual",
    "describe_series",
    "determinacy",
    "diagnostics",
    "equal_regimes_test",
    "estban",
    "explosive_share",
    "factor_bands",
    "factor_correlations",
    "factor_ranking",
    "factor_responses",
    "flow_weights",
    "focus",
    "forecast",
    "historical_decomposition",
    "ibge_boundaries",
    "inclusion",
    "inference",
    "init_study",
    "ipeadata",
    "ipeadata_description",
    "irf",
    "irf_bands",
    "lag_evidence",
    "ljung_box",
    "load",
    "long_run_passthrough",
    "marginal_likelihood",
    "match_states",
    "model_size",
    "monetary_shock",
    "municipalities",
    "new_keynesian",
    "next_quarter_survey",
    "on_device",
    "parameter_table",
    "passthrough_data",
    "plots",
    "read_polygons",
    "read_table",
    "regime_durations",
    "regime_episodes",
    "regime_means",
    "regime_probabilities",
    "regime_responses",
    "regional_blocks",
    "residual_autocorrelations",
    "residual_tests",
    "restriction_failures",
    "rolling_scores",
    "run_study",
    "save",
    "scenario",
    "schwarz",
    "sensitivity",
    "sensitivity_draws",
    "sgs",
    "share_regressions",
    "shock_candidates",
    "shock_check",
    "sidra",
    "sign_restrictions",
    "simulated_common_shock",
    "simulated_nested_panel",
    "simulated_passthrough",
    "space_time_correlogram",
    "spatial_weights",
    "spillover_matrix",
    "steady_state",
    "structural_shocks",
    "transforms",
    "unit_root_tests",
    "us_states",
    "var_result",
    "variance_shares",
    "visit_correlation",
    "yearly_shares",
]


def __getattr__(name: str) -> Any:
    if name in ("inference", "plots"):
        return import_module(f"macrozoo.{name}")
    if name == "transforms":
        return import_module("macrozoo.data_loaders.transforms")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"macrozoo.{module}"), name)
    raise AttributeError(f"module 'macrozoo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
