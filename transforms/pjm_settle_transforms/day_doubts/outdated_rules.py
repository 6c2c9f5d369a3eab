"""Doubts the lines that were settled by a rule which PJM has since changed."""

import numpy as np

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.families import FAMILIES
from pjm_settle_transforms.families.declarations import Family, RuleChange
from pjm_settle_transforms.tables.columns import distinct


def doubt_outdated_rules(day: Day) -> None:
    for family in FAMILIES:
        for change in dict.fromkeys(line.rule_change for line in family.lines):
            if change and not change.is_modelled and day.date >= change.first_day:
                _doubt_outdated_rule(day, family, change)


def _doubt_outdated_rule(day: Day, family: Family, change: RuleChange) -> None:
    """Doubts the positions that a family has staged, and so settles by a rule which PJM has since changed."""
    tables = [part for table in family.staged for part in day.staged.get(table.name, [])]
    ids = sorted(
        {name for rows in tables if "position_id" in rows.column_names for name in distinct(rows, "position_id")}
    )
    items = " and ".join(line.name for line in family.lines if line.rule_change == change)

    def say(part: np.ndarray) -> str:
        names = some([ids[n] for n in np.flatnonzero(part)], most=5)
        return f"{change.sentence} So the {items} of {names} were settled by the older rule."

    day.doubt_each(doubts.RULE_OUTDATED, ids, np.ones(len(ids), bool), say)
