"""What became of each day of a run."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from textwrap import indent

from pjm_settle_engine.store.layout import Manifest
from pjm_settle_transforms.calendar import describe_days

_REFUSALS_SHOWN = 20


@dataclass(frozen=True)
class Outcome:
    day: date
    # published, unchanged, refused, or (in an unattended run) waiting.
    state: str
    manifest: Manifest | None = None
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    untested_breakers: list[str] = field(default_factory=list)


def describe_refusals(outcomes: Iterable[Outcome], verb: str | None = None) -> list[str]:
    """One message for each set of days that were refused for the same reasons."""
    days_of = defaultdict(list)
    for outcome in outcomes:
        if outcome.problems:
            days_of[tuple(outcome.problems)].append(outcome.day)
    messages = []
    for problems, days in list(days_of.items())[:_REFUSALS_SHOWN]:
        opening = f"{describe_days(days, most=50)} {verb or ('was' if len(days) == 1 else 'were') + ' not settled'}"
        if len(problems) == 1:
            messages.append(f"{opening}: {indent(problems[0], '  ').lstrip()}")
        else:
            listed = "\n".join(f"  - {indent(problem, '    ').lstrip()}" for problem in problems)
            messages.append(f"{opening}, for {len(problems)} reasons:\n{listed}")
    if rest := [day for days in list(days_of.values())[_REFUSALS_SHOWN:] for day in days]:
        messages.append(
            f"Likewise {describe_days(rest, most=50)}. `pjm-settle check --from DAY` gives any day's reasons."
        )
    return messages
