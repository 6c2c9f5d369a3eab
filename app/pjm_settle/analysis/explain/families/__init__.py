"""Explainers for line items that have more to tell than quantity × price, such as why a price was substituted.

A new family needs no module here: `general.py` explains its lines from their declarations. To say more, add a module
that defines two names. Nothing else needs an edit, because `explainers` finds every module in this folder.

    DETAIL_TABLE            the published table that holds the working, as in `LineItem.detail`
    explain(stored, line)   returns the line's `Working`

Read `regulation` first: it is the shortest, and builds on the general explainer. `energy` is the most used.
"""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache

from pjm_settle.analysis.explain.stored_day import StoredDay
from pjm_settle.analysis.explain.working import Line, Working


@cache
def explainers() -> dict[str, Callable[[StoredDay, Line], Working]]:
    """Finds each module's explainer, by the name of the detail table whose line items it explains."""
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    return {module.DETAIL_TABLE: module.explain for module in modules}
