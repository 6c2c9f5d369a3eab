"""Prints what `check` found: how each file was read, each day's status, and the next steps."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from pjm_settle.analysis.checking import DayCheck, FileCheck, FilesCheck
from pjm_settle.terminal.printing import print_notice, print_result, table
from pjm_settle_engine.store.outcomes import Outcome, describe_refusals, describe_warnings
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import at_most, counted, some

_MOST_RESOURCES = 30


def _mwh(total: float) -> str:
    return f"{total:,.3f}".rstrip("0").rstrip(".")


def _daily_mwh(by_day: dict[date, float]) -> str:
    if len(by_day) <= 3:
        return ", ".join(f"{_mwh(total)} MWh on {day}" for day, total in sorted(by_day.items()))
    low, high = min(by_day, key=by_day.__getitem__), max(by_day, key=by_day.__getitem__)
    if by_day[low] == by_day[high]:
        return f"{_mwh(by_day[low])} MWh on each of {len(by_day):,} days"
    return f"from {_mwh(by_day[low])} MWh on {low} to {_mwh(by_day[high])} MWh on {high}, over {len(by_day):,} days"


def _describe_reading(files: Sequence[FileCheck]) -> list[str]:
    """Describes how a group of similar files was read, and gives each resource's MWh in them."""
    how = files[0].how
    form = dict.fromkeys(note for file in files for note in file.how.notes)
    facts = {
        "unit": how.unit,
        "step": how.step,
        "time zone": how.time_zone,
        "used": some(how.used, 16),
        "ignored": some(how.ignored, 40),
        "form": some(list(form), 12),
    }
    lines = [f"{some([file.source for file in files], 2)}: {how.layout}"]
    lines += [f"  {label + ':':<11}{text}" for label, text in facts.items() if text]
    mwh: dict[str, dict[date, float]] = defaultdict(dict)
    for file in files:
        for resource, by_day in file.mwh.items():
            mwh[resource] |= by_day
    lines += [f"  {resource}: {_daily_mwh(mwh[resource])}" for resource in sorted(mwh)[:_MOST_RESOURCES]]
    if len(mwh) > _MOST_RESOURCES:
        lines.append(f"  and {counted(len(mwh) - _MOST_RESOURCES, 'more resource')}")
    return lines


def _read_alike(files: Sequence[FileCheck]) -> list[list[FileCheck]]:
    """Groups files that were read alike and whose names differ only in their digits, such as a file for each day."""
    groups: dict[tuple[str, ...], list[list[FileCheck]]] = defaultdict(list)
    for file in files:
        how = file.how
        if not file.rows and not any("ignored" in note or "kept" in note for note in how.notes):
            continue
        key = (re.sub(r"\d+", "", file.source), how.layout, how.unit, how.step, how.time_zone, *how.used, *how.ignored)
        # Two files that give MWh for the same resource and day stay apart, so that the user sees both figures.
        last = groups[key][-1][-1] if groups[key] else None
        if last and not (file.mwh.keys() & last.mwh.keys() and set(file.days) & set(last.days)):
            groups[key][-1].append(file)
        else:
            groups[key].append([file])
    return [group for alike in groups.values() for group in alike]


def print_files(found: FilesCheck) -> None:
    rows = [
        [file.source, file.table, f"{file.rows:,}", describe_days(file.days, most=2), file.how.layout]
        for file in found.files
    ]
    rows += [[source, "", "", "", "PJM's list of nodes"] for source in found.node_lists]
    if rows:
        print_result(table(["File", "Table", "Rows", "Days", "Read as"], rows, text_columns=(0, 1, 3, 4)))
    for group in _read_alike(found.files):
        print_result("", *_describe_reading(group))
    if found.passed_over:
        print_result("", "Passed over:", *(f"  {passed.source}: {passed.why}" for passed in found.passed_over))
    if found.problems or found.faults:
        print_notice("", *at_most(found.problems + found.faults, 100))
    if found.warnings:
        print_result("", *(f"Warning: {warning}" for warning in found.warnings))


def print_days(checks: Sequence[DayCheck], said: Sequence[str] = ()) -> None:
    """Prints which days are ready and which would be refused. It skips the warnings in `said`, already printed."""
    print_result("")
    for status in ("firm", "provisional"):
        if days := [check.day for check in checks if check.status == status]:
            print_result(f"Ready to settle, as {status}: {describe_days(days, most=12)}.")
    if not checks:
        print_result("No day has schedules or meter readings yet.")
    print_result(
        *describe_warnings({check.day: [text for text in check.warnings if text not in said] for check in checks})
    )
    # Days that a bad row refuses come first, because they are more of a surprise than a missing download.
    refused = sorted((check for check in checks if check.status == "refused"), key=lambda check: not check.has_bad_rows)
    outcomes = [Outcome(check.day, "refused", problems=check.problems) for check in refused]
    print_result(*describe_refusals(outcomes, "cannot be settled"))


def print_next_steps(steps: Sequence[str]) -> None:
    if steps:
        print_result("", "Next:", *(f"  {n}. {step}" for n, step in enumerate(steps, 1)))
