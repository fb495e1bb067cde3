"""Results: their container, saving and loading, and a typed view of each kind in ``views``."""

from macrozoo.results.container import FORMAT as FORMAT
from macrozoo.results.container import SAMPLE_DIMS as SAMPLE_DIMS
from macrozoo.results.container import Estimate
from macrozoo.results.container import Result as Result
from macrozoo.results.container import attributes as attributes
from macrozoo.results.container import dataset as dataset
from macrozoo.results.container import describe as describe
from macrozoo.results.container import group as group
from macrozoo.results.container import groups_of as groups_of
from macrozoo.results.container import options as options
from macrozoo.results.container import parameters as parameters
from macrozoo.results.container import provenance as provenance
from macrozoo.results.in_arviz import build as build
from macrozoo.results.in_arviz import convergence as convergence
from macrozoo.results.storage import load, save

__all__ = ["Estimate", "load", "save"]
