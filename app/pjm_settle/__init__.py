"""Shadow settlement for the PJM power market. The names in `__all__` are the public API. Every submodule is private.

Each folder imports only from the folders that are listed before it:

    basics/         numbers and text as every face writes them
    analysis/       answers an analyst's questions, and returns data
    presentation/   what the faces share: table columns, files, workbooks, charts and the theme
    terminal/  workbook/  report/  workbench/
                    the four faces, which show that data. No face imports another
    demo/           the example's made-up inputs
    commands/       the `pjm-settle` command, and `_api.py` beside it for Python
    orchestration/  old import paths that users' settings still name
"""

from pjm_settle._api import DayResult, diff, explain, reconcile, settle, table
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.basics.errors import SettleError

__all__ = ["DayResult", "SettleError", "__version__", "diff", "explain", "reconcile", "settle", "table"]
