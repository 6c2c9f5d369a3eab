"""NumPy, Arrow and the array helpers, each imported on first use.

A family's module holds both its declarations and its arithmetic. The quick commands read only the declarations, so
the module takes its heavy libraries from here.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["columns", "np", "pa", "precedence"]


class _ImportedOnUse:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa

    from pjm_settle_transforms.days import precedence
    from pjm_settle_transforms.tables import columns
else:
    np = _ImportedOnUse("numpy")
    pa = _ImportedOnUse("pyarrow")
    columns = _ImportedOnUse("pjm_settle_transforms.tables.columns")
    precedence = _ImportedOnUse("pjm_settle_transforms.days.precedence")
