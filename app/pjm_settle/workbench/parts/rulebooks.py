"""Names the rulebooks that days were settled under, and finds the rulebook that a form has chosen."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from pjm_settle.workbench.app_state import app_state
from pjm_settle_engine.store.layout import Version
from pjm_settle_engine.store.stored_inputs import rulebook_of
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.rulebook import Rulebook, built_in_names, load_rulebook, with_changes


def label_of(rules: Rulebook) -> str:
    return f"{rules.name}, as a whole market" if rules.whole_market else rules.name


def rules_of(versions: Iterable[Version]) -> dict[str, tuple[Rulebook, list[date]]]:
    """Gives each rulebook that made any of the versions, with its days, by its label."""
    days_under = defaultdict(list)
    for version in versions:
        if version.readable_manifest():
            days_under[rulebook_of(version)].append(version.day)
    labelled: dict[str, tuple[Rulebook, list[date]]] = {}
    for rules, days in days_under.items():
        # A user's own rulebook keeps its name when its file is edited.
        label = f"{label_of(rules)} (as it was for {days[0]})" if label_of(rules) in labelled else label_of(rules)
        labelled[label] = rules, days
    return labelled


def offered() -> dict[str, Rulebook]:
    """Gives the rulebooks that forms offer, by name: the built-in ones, the workbench's own, and any in the store."""
    app = app_state()
    rulebooks = {name: load_rulebook(name) for name in built_in_names()}
    in_use = [(app.rules, "now"), *((rules, days[0]) for rules, days in rules_of(app.store.select()).values())]
    for rules, when in in_use:
        if name_among(rulebooks, rules) is None:
            name = f"{rules.name} (as it was for {when})" if rules.name in rulebooks else rules.name
            rulebooks[name] = with_changes(rules, [], whole_market=False)
    return rulebooks


def name_among(rulebooks: dict[str, Rulebook], rules: Rulebook) -> str | None:
    """Finds the name under which a rulebook is offered. Forms ask apart whether the files are a whole market."""
    wanted = with_changes(rules, [], whole_market=False)
    return next((name for name, other in rulebooks.items() if other == wanted), None)


def chosen(name: str, changes: list[str], whole_market: bool) -> Rulebook:
    """Gives an offered rulebook, with changes. Any other name is refused, so that a form never makes us read a file."""
    rulebooks = offered()
    if name not in rulebooks:
        raise SettleError(f"No rulebook is named {name!r}. Choose one of {', '.join(rulebooks)}.")
    return with_changes(rulebooks[name], changes, whole_market)
