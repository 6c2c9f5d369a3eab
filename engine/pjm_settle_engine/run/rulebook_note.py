"""The note that `three-tier`, which is probably the rulebook in force, would price a day's event another way.

It is only for a user who chose no rulebook. It is no doubt, and no version keeps it.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from pjm_settle_engine.shell import command_line
from pjm_settle_engine.store.outcomes import Outcome
from pjm_settle_transforms.basics.calendar import day_bounds, describe_days
from pjm_settle_transforms.basics.terms import DEFAULT_RULEBOOK
from pjm_settle_transforms.days.inputs import Availability
from pjm_settle_transforms.prepare import PreparedDay
from pjm_settle_transforms.pricing.timeline import Timeline
from pjm_settle_transforms.rulebook import Rulebook, Tier, load_rulebook

LIKELY_RULEBOOK = "three-tier"


@cache
def _tiers_of(name: str) -> tuple[Tier, ...]:
    return load_rulebook(name).suspension.tiers


def three_tier_methods(prepared: PreparedDay) -> list[str]:
    """Names each method that `three-tier` would use on the day in place of one of the default rulebook's."""
    rules = prepared.rules.suspension
    events = [event for table in prepared.staged.get("events", []) for event in table.to_pylist()]
    methods = [event["method"] for event in events if event["market"] == "rt"]
    if not methods or rules.tiers != _tiers_of(DEFAULT_RULEBOOK):
        return []
    likely = rules.model_copy(update={"tiers": _tiers_of(LIKELY_RULEBOOK)})
    timeline = Timeline(Availability(**prepared.context["availability"]), likely)
    has_day_ahead = all(event["market"] != "da" for event in events)
    others = [timeline.method_for(event, has_day_ahead) for event in timeline.events(*day_bounds(prepared.day))]
    pairs = zip(others, methods, strict=True)
    return sorted({f"{other} in place of {method}" for other, method in pairs if other not in (None, method)})


def rulebook_note(outcomes: Iterable[Outcome], rules: Rulebook, inputs: Path) -> str | None:
    """Gives the note for a run's days, with the `compare` command that shows the difference, if any day needs it."""
    # A day that kept another rulebook from its earlier version was not settled under the default.
    differing = [
        outcome
        for outcome in outcomes
        if outcome.three_tier_methods and outcome.manifest and outcome.manifest.settings == rules.settings()
    ]
    if rules.is_chosen or not differing:
        return None
    days = sorted(outcome.day for outcome in differing)
    methods = ", and ".join(sorted({method for outcome in differing for method in outcome.three_tier_methods}))
    options = ["--from", days[0], *(["--to", days[-1]] if len(days) > 1 else [])]
    options += ["--rules", DEFAULT_RULEBOOK, "--rules", LIKELY_RULEBOOK]
    options += [word for change in rules.changes for word in ("--set", change)]
    options += ["--whole-market"] if rules.whole_market else []
    return (
        f"Note, {describe_days(days)}: you chose no rulebook, so a market suspension was priced under "
        f"{DEFAULT_RULEBOOK}. {LIKELY_RULEBOOK} is probably the rulebook in force, and would use {methods}. "
        "Choose either with --rules to end this note. To see the difference in dollars, run:\n"
        f"  {command_line('compare', inputs, *options)}"
    )
