"""A typed view of each kind of result. Analysis reads a result only through one of these."""

from macrozoo.results.views.averaging import AveragingView
from macrozoo.results.views.base import View
from macrozoo.results.views.factors import CommonShockView, ComponentsView
from macrozoo.results.views.pooled import PooledView
from macrozoo.results.views.switching import SwitchingView
from macrozoo.results.views.var import StreamedView, VARDataView, VARView

__all__ = [
    "AveragingView",
    "CommonShockView",
    "ComponentsView",
    "PooledView",
    "StreamedView",
    "SwitchingView",
    "VARDataView",
    "VARView",
    "View",
]
