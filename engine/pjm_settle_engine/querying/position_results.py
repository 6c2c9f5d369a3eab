"""Builds the table `position_results`: each position's MWh and dollars on each day, beside the prices at its node.

It is worked out from tables that every version has, so days that were stored by any release have it too.
"""

from typing import Protocol

from pjm_settle_engine.store.queries import rows_as_sql
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.terms import COMPONENTS, TWO_NODE_KINDS
from pjm_settle_transforms.families import INPUT_TABLES

_POSITION = "operating_day, version, account, position_id"
_LISTED = {"operating_day": "DATE", "version": "INTEGER", "account": "VARCHAR", "position_id": "VARCHAR"}
_LISTED |= {"kind": "VARCHAR", "pnode_id": "BIGINT"}


class Tables(Protocol):
    """The part of `Views` that is needed here. `Views` serves this table, so it cannot be imported."""

    def table(self, name: str) -> str: ...

    def input_tables(self) -> list[str]: ...

    def input_table(self, name: str) -> str: ...


def position_results_sql(tables: Tables) -> str:
    """Gives the SELECT. A position is in it if it has a line, or if it has MW that came to $0."""
    return f"""select {_POSITION}, coalesce(energy.kind, listed.kind) as kind,
            coalesce(da_mwh, 0)::decimal(18, 6) as da_mwh, coalesce(rt_mwh, 0)::decimal(18, 6) as rt_mwh,
            coalesce(pjm_bill, 0)::decimal(18, 2) as pjm_bill, coalesce(contracts, 0)::decimal(18, 2) as contracts,
            coalesce(pjm_bill + contracts, 0)::decimal(18, 2) as net,
            case when energy.kind is null then listed.pnode_id else energy.pnode_id end as pnode_id,
            average_da_lmp::decimal(18, 6) as average_da_lmp, average_rt_lmp::decimal(18, 6) as average_rt_lmp,
            schedule_gain::decimal(18, 2) as schedule_gain
        from ({_energy(tables)}) as energy full join ({_dollars(tables)}) using ({_POSITION})
        left join ({_listed(tables)}) as listed using ({_POSITION})"""


def _dollars(tables: Tables) -> str:
    return f"""select {_POSITION}, coalesce(sum(amount) filter (on_pjm_bill), 0) as pjm_bill,
            coalesce(sum(amount) filter (not on_pjm_bill), 0) as contracts
        from ({tables.table("settlement_lines")}) group by all"""


def _energy(tables: Tables) -> str:
    """Sums each position's intervals. The prices and the gain are on no bill, so floats will do for those.

    A wheel or an up-to-congestion has a row for each end. So its MWh net to 0, and it has no one node or price.
    """
    has_one_node = f"kind not in ({', '.join(map(quoted, TWO_NODE_KINDS))})"
    da_lmp, rt_lmp = (" + ".join(f"{market}_{part}_price::double" for part in COMPONENTS) for market in ("da", "rt"))
    return f"""select {_POSITION}, min(kind) as kind,
            sum(direction * da_mw)::double / 12 as da_mwh, sum(direction * rt_mw)::double / 12 as rt_mwh,
            min(pnode_id) filter ({has_one_node}) as pnode_id,
            if(count(da_energy_price) = count(*), avg({da_lmp}) filter ({has_one_node}), null) as average_da_lmp,
            avg({rt_lmp}) filter ({has_one_node}) as average_rt_lmp,
            coalesce(sum(direction * da_mw::double * (({rt_lmp}) - ({da_lmp}))), 0) / 12 as schedule_gain
        from ({tables.table("settlement_intervals")}) group by all"""


def _listed(tables: Tables) -> str:
    """Gives the kind and the node of each resource, FTR and hedge that the versions' inputs list."""
    selects = [rows_as_sql(_LISTED, [])]
    for table in (INPUT_TABLES[name] for name in tables.input_tables() if name in INPUT_TABLES):
        if table.position and table.accounts == ("account",):
            columns = {column.name for column in table.columns}
            kind = "kind" if "kind" in columns else quoted(table.name.removesuffix("s"))
            selects.append(
                f"""select operating_day, version, account, {table.position} as position_id, {kind} as kind,
                    {"pnode_id" if "pnode_id" in columns else "null"} as pnode_id
                from ({tables.input_table(table.name)})"""
            )
    return f"""select {_POSITION}, min(kind) as kind, min(pnode_id) as pnode_id
        from ({" union all ".join(selects)}) group by all"""
