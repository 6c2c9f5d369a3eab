"""What to pull from Data Miner, judged from what the inputs folder holds."""

from datetime import date

import pyarrow as pa

from pjm_settle_engine.catalog import Catalog, Progress
from pjm_settle_engine.data_miner.client import Settings
from pjm_settle_engine.data_miner.pull import Needs, PullReport, pull
from pjm_settle_transforms.calendar import days_between
from pjm_settle_transforms.columns import distinct
from pjm_settle_transforms.errors import SettleError


def pull_for(
    catalog: Catalog, first: date, last: date, settings: Settings, progress: Progress, refresh: bool = False
) -> PullReport:
    catalog.require_sound()
    resources, hedges = catalog.rows("resources"), catalog.rows("hedges")
    tables: list[pa.Table] = [
        resources,
        hedges,
        *(catalog.rows("bilaterals", day) for day in days_between(first, last)),
    ]
    nodes = {node for rows in tables for node in rows.column("pnode_id").drop_null().unique().to_pylist()}
    if not nodes:
        raise SettleError(
            f"{catalog.folder} names no node to pull prices for. Add your resources table first; "
            "`pjm-settle init` writes one to fill in."
        )
    # Generation is only ever demand for the supply curve, which needs offers too.
    needs = Needs(frozenset(nodes), frozenset(distinct(resources, "load_area")), bool(catalog.days("offers")))
    return pull(catalog.folder, first, last, needs, settings, progress, refresh)
