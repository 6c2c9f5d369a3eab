"""Says what a change to the input files would do, by comparing the folder as it is with the folder as it would be."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

from pjm_settle.analysis.checking import DayCheck, FilesCheck, check_days, check_files
from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.catalog.position_days import position_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import at_most, some
from pjm_settle_transforms.rulebook import Rulebook

_MOST_MESSAGES = 5
# Groups days by the rulebook that each would be settled under.
ByRulebook = Callable[[list[date]], dict[Rulebook, list[date]]]


@dataclass(frozen=True)
class Effect:
    """One thing that a change would do. `kind` is a word or two, such as "rows lost"."""

    kind: str
    days: list[date]
    messages: list[str]
    is_harm: bool = False


def effects_of(before: Catalog, after: Catalog, by_rulebook: ByRulebook) -> list[Effect]:
    """Lists what would differ, with the harm first. It computes no dollars."""
    was, will_be = check_files(before), check_files(after)
    effects = list(_on_files(was, will_be))
    if not after.parts or not will_be.problems:
        effects += _on_rows(was, will_be)
    if not will_be.problems:
        effects += _on_days(before, after, by_rulebook)
    return sorted(effects, key=lambda effect: not effect.is_harm)


def _on_files(was: FilesCheck, will_be: FilesCheck) -> Iterator[Effect]:
    if broken := [problem for problem in will_be.problems if problem not in was.problems]:
        yield Effect("bad files", [], ["No day could be settled:", *at_most(broken, _MOST_MESSAGES)], is_harm=True)
    elif will_be.problems:
        yield Effect("warning", [], ["Still no day could be settled:", *at_most(will_be.problems, _MOST_MESSAGES)])
    elif was.problems:
        yield Effect("mended", [], ["Every file could be read again."])
    if faults := [fault for fault in will_be.faults if fault not in was.faults]:
        yield Effect("bad rows", [], at_most(faults, _MOST_MESSAGES), is_harm=True)


def _coverage(check: FilesCheck) -> dict[tuple[str, str], set[date]]:
    """Gives the days that have rows, by table and resource. A table without MW has the resource ""."""
    days: dict[tuple[str, str], set[date]] = defaultdict(set)
    for file in check.files:
        for resource, its_days in file.mwh.items() or [("", file.days)]:
            if file.rows:
                days[file.table, resource].update(its_days)
    return days


def _only_in(one: FilesCheck, other: FilesCheck) -> Iterator[tuple[list[date], str]]:
    """Finds the days on which only `one` has rows of a table or a resource, and words whose rows those are."""
    others = _coverage(other)
    resources = defaultdict(list)
    for (table, resource), days in sorted(_coverage(one).items()):
        alone = days - others.get((table, resource), set())
        if alone or (table, resource) not in others:
            resources[table, tuple(sorted(alone))].append(resource)
    for (table, its_days), names in resources.items():
        whose = f" for {some(names, 5)}" if any(names) else ""
        yield list(its_days), f"the table {table}{whose}"


def _on_rows(was: FilesCheck, will_be: FilesCheck) -> Iterator[Effect]:
    for days, rows in _only_in(was, will_be):
        yield Effect("rows lost", days, [f"No file would have any row of {rows}."], is_harm=True)
    for days, rows in _only_in(will_be, was):
        yield Effect("rows added", days, [f"There would be rows of {rows}, which has none now."])


def _days_touched(before: Catalog, after: Catalog) -> list[date]:
    """Lists the days of the rows that differ. A row without a time, such as a resource's, may touch any day."""

    def parts(catalog: Catalog) -> dict[str, list[date]]:
        return {
            repr((part.source, part.table, entry.sha256, part.entries)): part.days()
            for entry in catalog.entries
            for part in entry.parts
        }

    old, new = parts(before), parts(after)
    touched = [(old | new)[key] for key in old.keys() ^ new.keys()]
    days = {*position_days(before), *position_days(after)}
    if all(touched) and before.settings.accept == after.settings.accept:
        days &= {day for its_days in touched for day in its_days}
    return sorted(days)


def _checks(catalog: Catalog, days: list[date], by_rulebook: ByRulebook) -> dict[date, DayCheck]:
    checks: dict[date, DayCheck] = {}
    for rules, its_days in by_rulebook(days).items():
        try:
            checks |= {check.day: check for check in check_days(catalog, rules, its_days, with_basis=True)}
        except SettleError as stop:
            checks |= {day: DayCheck(day, "refused", problems=[str(stop)]) for day in its_days}
    return checks


def _on_days(before: Catalog, after: Catalog, by_rulebook: ByRulebook) -> Iterator[Effect]:
    days = _days_touched(before, after)
    old, new = _checks(before, days, by_rulebook), _checks(after, days, by_rulebook)
    changed = [new[day] for day in days if (old[day].status, old[day].basis) != (new[day].status, new[day].basis)]
    for status in ("refused", "provisional", "firm"):
        if checks := [check for check in changed if check.status == status]:
            first = checks[0]
            reasons = first.problems or [doubt.warning for doubt in first.doubts if not doubt.accepted]
            opening = (
                "These days could not be settled." if first.problems else f"These days would change, and be {status}."
            )
            if reasons and len(checks) > 1:
                opening += f" For example, on {first.day}:"
            is_harm = any(_is_worse(check, old[check.day]) for check in checks)
            yield Effect(status, [check.day for check in checks], [opening, *at_most(reasons, _MOST_MESSAGES)], is_harm)


def _is_worse(new: DayCheck, old: DayCheck) -> bool:
    new_doubts = {doubt.code for doubt in new.doubts if not doubt.accepted} - {doubt.code for doubt in old.doubts}
    return old.status != "refused" and (new.status == "refused" or bool(new_doubts))
