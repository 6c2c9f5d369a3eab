"""The doubts about names: one account under two spellings, and two positions under one id."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.phrases import likewise
from pjm_settle_transforms.day import Day
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.columns import distinct, is_one_of, place
from pjm_settle_transforms.tables.portfolio_tables import BILATERALS, RESOURCES


def doubt_names(day: Day, used: Mapping[str, pa.Table]) -> None:
    """Doubts the names that split or merge lines. `used` holds the rows that the day rests on, by table."""
    _doubt_split_accounts(day, used)
    if BILATERALS.name in used:
        _doubt_shared_ids(day, used[BILATERALS.name])


def _doubt_split_accounts(day: Day, used: Mapping[str, pa.Table]) -> None:
    # A resource says how its account is spelt even on a day when it has no MW.
    tables = {RESOURCES.name: day.resources.rows} | {name: used[name] for name in used if name != RESOURCES.name}
    # By the account's bare letters and then by its spelling, the tables and columns that hold it.
    spellings: dict[str, dict[str, list[tuple[str, str]]]] = defaultdict(lambda: defaultdict(list))
    for name, rows in tables.items():
        for column in INPUT_TABLES[name].accounts:
            for account in distinct(rows, column):
                spellings[re.sub(r"[\s_,.-]", "", account.casefold())][account].append((name, column))
    for holders in spellings.values():
        if len(holders) < 2:
            continue
        places, positions = [], []
        for account, columns in holders.items():
            own = [(name, tables[name].filter(is_one_of(tables[name], column, account))) for name, column in columns]
            places.append(f'"{account}" in {place(own[0][1], 0)}')
            positions += [one for name, rows in own for one in distinct(rows, str(INPUT_TABLES[name].position))]
        evidence = f"One account seems to be spelt {' and '.join(places)}, and each spelling gets a bill of its own."
        day.doubt(doubts.SPLIT_ACCOUNT, evidence, positions)


def _doubt_shared_ids(day: Day, bilaterals: pa.Table) -> None:
    """Only a bilateral's lines can merge with a resource's. A hedge or an FTR has line items of its own."""
    resources = day.resources
    shared = np.zeros(len(resources.ids), bool)
    for row in day.bilaterals.hours:
        n = resources.keys.get(row["contract_id"])
        if n is not None and day.quantities.active[n] and resources.accounts[n] in (row["seller"], row["buyer"]):
            shared[n] = True

    def say(some_resources: np.ndarray) -> str:
        first, *others = np.flatnonzero(some_resources).tolist()
        name = resources.ids[first]
        contract = place(bilaterals, int(is_one_of(bilaterals, "contract_id", name).argmax()))
        return (
            f"{name} is the id of both a resource ({place(resources.rows, first)}) and a bilateral ({contract}) of "
            f"{resources.accounts[first]}, so their lines are added together."
        ) + likewise([resources.ids[n] for n in others])

    day.doubt_each(doubts.SHARED_ID, resources.ids, shared, say)
