"""The models and the studies, by name. Generic code finds them here, and so never imports one."""

from collections.abc import Mapping
from importlib import metadata
from pkgutil import resolve_name
from typing import Any

from macrozoo.errors import InputError


class Registry:
    """Things that are found by name, and imported only when they are asked for.

    A name is built in, or registered while a program runs, or declared by an installed package as an entry point in
    the group ``entry_points``.
    """

    def __init__(self, entry_points: str, built_in: Mapping[str, str]) -> None:
        self.entry_points = entry_points
        self.built_in = built_in
        self._registered: dict[str, Any] = {}

    def register(self, name: str, value: Any) -> None:
        """Add a name. Registering it again replaces it, so that a notebook's cell can be run twice."""
        if name in self.built_in:
            raise InputError(f"{name!r} is one of macrozoo's own names. Choose another.")
        self._registered[name] = value

    def names(self) -> list[str]:
        """Every name, with the built-in ones first."""
        installed = sorted(metadata.entry_points(group=self.entry_points).names)
        return list(dict.fromkeys([*self.built_in, *self._registered, *installed]))

    def get(self, name: str) -> Any:
        """What has this name, or None."""
        if name in self.built_in:
            return resolve_name(self.built_in[name])
        if name in self._registered:
            return self._registered[name]
        for entry_point in metadata.entry_points(group=self.entry_points, name=name):
            return entry_point.load()
        return None


MODELS = Registry(
    "macrozoo.models",
    {
        "SVAR": "macrozoo.models.svar:SVAR",
        "PooledRegions": "macrozoo.models.pooled_regions:PooledRegions",
        "BMA": "macrozoo.models.bma:BMA",
        "SpatialSVAR": "macrozoo.models.spatial_svar:SpatialSVAR",
        "DynamicFactor": "macrozoo.models.dynamic_factor:DynamicFactor",
        "HierarchicalFactor": "macrozoo.models.hierarchical_factor:HierarchicalFactor",
        "MSDSGE": "macrozoo.models.ms_dsge:MSDSGE",
    },
)

STUDIES = Registry(
    "macrozoo.studies",
    {
        "regional-policy": "macrozoo.studies.regional_policy",
        "passthrough": "macrozoo.studies.passthrough",
        "spatial-spillovers": "macrozoo.studies.spatial_spillovers",
        "common-shock": "macrozoo.studies.common_shock",
        "local-markets": "macrozoo.studies.local_markets",
        "svar": "macrozoo.studies.svar",
    },
)
