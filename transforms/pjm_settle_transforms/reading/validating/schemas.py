"""The pandera schema of each input table, made from its declaration. `validation` applies them.

Each check's `error` is the message that a user reads: the cause, then the cure.
"""

from functools import cache
from typing import Any

import pandas as pd
import pandera.pandas as pandera
import pyarrow as pa
import pyarrow.compute as pc
from pandera.api.base.checks import CheckResult

from pjm_settle_transforms import input_rows
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.validating.market_rules import MARKET_RULES
from pjm_settle_transforms.tables import declarations
from pjm_settle_transforms.tables.columns import TEXT
from pjm_settle_transforms.tables.declarations import RowRule, Time


class Check(pandera.Check):
    """Pandera's check, made quicker in two ways.

    If a column's extremes or categories pass, its rows are not checked one by one. And a failure lists no cases, which
    takes seconds for a million bad rows. Its `check_output` tells which rows failed.
    """

    def __call__(self, check_obj: Any, column: str | None = None) -> CheckResult:
        if column is not None and self._surely_passes(check_obj[column]):
            return CheckResult(check_output=True, check_passed=True, checked_object=check_obj, failure_cases=None)
        return super().__call__(check_obj, column)._replace(failure_cases=None)

    def _surely_passes(self, values: pd.Series) -> bool:
        limits = self.statistics or {}
        if self.name == "isin":
            return set(values.dtype.categories) <= set(limits["allowed_values"])
        lowest, highest = pc.min_max(pa.array(values.array)).as_py().values()
        return lowest is None or limits["min_value"] <= lowest <= highest <= limits["max_value"]

    @classmethod
    def get_backend(cls, check_obj: Any) -> Any:
        return pandera.Check.get_backend(check_obj)


def _title(column: declarations.Column) -> str:
    """Returns the name by which a message calls the column."""
    return f"the total LMP ({column.heading})" if column.name == "lmp" else column.heading


def _column(column: declarations.Column, arrow_type: pa.DataType) -> pandera.Column:
    title = _title(column)
    checks = []
    if column.kind == "choice":
        message = f"{title} is not one of {', '.join(column.choices)}. Write one of them."
        checks.append(Check.isin(column.choices, error=message))
    if column.kind == "decimal":
        scale = 10**column.places
        message = f"{title} is not between {column.low:,} and {column.high:,}. Check its sign and its unit."
        checks.append(Check.in_range(round(column.low * scale), round(column.high * scale), error=message))
    return pandera.Column(
        "category" if arrow_type == TEXT else pd.ArrowDtype(arrow_type),
        checks=checks,
        nullable=column.optional or column.added_later,
        title=title,
    )


def _row_check(rule: RowRule) -> Check:
    def holds(frame: pd.DataFrame) -> pd.Series | bool:
        broken = rule.broken(frame)
        if isinstance(broken, pd.Series):
            # A rule says nothing of a row that lacks one of its values.
            broken = broken.to_numpy(bool, na_value=False)
        return pd.Series(~broken, index=frame.index) if broken.any() else True

    return Check(holds, name="row_rule", error=rule.message, ignore_na=False)


def row_rules(table: str) -> tuple[RowRule, ...]:
    """Lists a table's rules across columns, in the same order as its schema's checks."""
    return MARKET_RULES.get(table, ()) + INPUT_TABLES[table].rules


@cache
def schema(table: str) -> pandera.DataFrameSchema:
    declared = INPUT_TABLES[table]
    columns = (Time("interval"), *declared.columns) if declared.step else declared.columns
    return pandera.DataFrameSchema(
        columns={column.name: _column(column, input_rows.SCHEMAS[table].field(column.name).type) for column in columns},
        checks=[_row_check(rule) for rule in row_rules(table)],
        name=table,
    )


def as_frame(rows: pa.Table) -> pd.DataFrame:
    """Converts rows of an input table to pandas, with the types that its schema expects. Numbers are not copied."""
    return rows.to_pandas(
        types_mapper=lambda arrow_type: None if arrow_type == TEXT else pd.ArrowDtype(arrow_type),
        use_threads=False,
    )
