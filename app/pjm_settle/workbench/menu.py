"""Lists the workbench's pages. The application serves every module named here, and the top bar shows each entry."""

from dataclasses import dataclass
from types import ModuleType

from pjm_settle.workbench.pages import (
    changes,
    descriptions,
    disputes,
    explanation,
    files,
    history,
    layouts,
    lines,
    month,
    reconciling,
    resources,
    settling,
    statement_layouts,
    what_if,
)


@dataclass(frozen=True)
class MenuEntry:
    title: str
    # The view that the entry opens, as `url_for` names it: the blueprint, a dot, and the function.
    endpoint: str
    # The modules of `pages` that belong under the entry. Each has a Flask blueprint named `pages`.
    modules: tuple[ModuleType, ...]
    # Whether the entry opens on the month that the user is looking at.
    keeps_month: bool = False

    @property
    def blueprint_names(self) -> list[str]:
        return [module.pages.name for module in self.modules]


MENU = (
    MenuEntry("Month", "month.month", (month,), keeps_month=True),
    MenuEntry("Drill-down", "lines.drill_down", (lines, explanation), keeps_month=True),
    MenuEntry("Files", "files.overview", (files, layouts, resources, descriptions, history)),
    MenuEntry("Settle", "settling.form", (settling,)),
    MenuEntry("Reconcile", "reconciling.overview", (reconciling, statement_layouts)),
    MenuEntry("Disputes", "disputes.overview", (disputes,)),
    MenuEntry("Changes", "changes.adjustments", (changes,), keeps_month=True),
    MenuEntry("What-if", "what_if.form", (what_if,), keeps_month=True),
)
