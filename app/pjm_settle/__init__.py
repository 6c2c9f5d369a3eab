"""Shadow settlement for the PJM power market. The names in `__all__` are the public API; every submodule is private."""

from pjm_settle._api import DayResult, diff, explain, reconcile, settle, table
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.basics.errors import SettleError

__all__ = ["DayResult", "SettleError", "__version__", "diff", "explain", "reconcile", "settle", "table"]
