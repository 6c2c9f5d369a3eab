"""`check`: how each file was read, and which days could be settled."""

from collections.abc import Sequence
from datetime import date

from pjm_settle.terminal import say, table, tell
from pjm_settle_engine.catalog import Catalog
from pjm_settle_engine.outcomes import Outcome, describe_refusals
from pjm_settle_transforms.calendar import describe_days
from pjm_settle_transforms.errors import SettleError
from pjm_settle_transforms.history import History
from pjm_settle_transforms.phrases import at_most
from pjm_settle_transforms.prepare import Preparer, Refusal
from pjm_settle_transforms.rulebook import Rulebook


def check_folder(catalog: Catalog, rules: Rulebook, days: Sequence[date] | None, until: date | None) -> bool:
    """Print the report. Whether no file or row is bad, and every one of `days` would settle."""
    rows = [
        [part.source, part.table, f"{part.rows:,}", describe_days(part.days(), most=2), part.read_as]
        for part in catalog.parts
    ]
    if rows:
        say(table(["File", "Table", "Rows", "Days", "Read as"], rows, text_columns=(0, 1, 3, 4)))
    faults = catalog.problems() + catalog.faults()
    if faults:
        tell("", *at_most(faults, 100))
    if catalog.problems():
        return False
    try:
        catalog.require_positions()
    except SettleError as missing:
        say("", missing)
        return not faults and days is None

    prepare, refusals = Preparer(History(catalog, rules)), []
    ready: dict[str, list[date]] = {"firm": [], "provisional": []}
    for day in days or [day for day in catalog.own_days() or catalog.days("rt_lmps") if day <= (until or day)]:
        prepared = prepare(day)
        if isinstance(prepared, Refusal):
            refusals.append(prepared)
        else:
            ready[prepared.status].append(day)
    say("")
    for status, settled in ready.items():
        if settled:
            say(f"Ready to settle, as {status}: {describe_days(settled, most=12)}.")
    if not refusals and not any(ready.values()):
        say("No day has schedules or meter readings yet.")
    # Days that rest on a bad row come first: a missing download is the smaller surprise.
    refusals.sort(key=lambda refusal: not refusal.has_bad_rows)
    outcomes = [Outcome(refusal.day, "refused", problems=refusal.problems) for refusal in refusals]
    say(*describe_refusals(outcomes, "cannot be settled"))
    return not (faults or any(refusal.has_bad_rows for refusal in refusals) or (days and refusals))
