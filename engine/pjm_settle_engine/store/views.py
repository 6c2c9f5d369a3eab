"""Reading a store: SQL views over the files of chosen versions. Imports DuckDB, and nothing else heavy."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import duckdb

from pjm_settle_engine.store.layout import MANIFEST, Store, Version
from pjm_settle_engine.store.tables import ORDER, TABLES, quoted
from pjm_settle_transforms.errors import SettleError

_DAY = r"cast(regexp_extract(filename, '.*days[/\\]([0-9-]+)[/\\]v[0-9]+[/\\]', 1) as date)"
_VERSION = r"cast(regexp_extract(filename, '.*days[/\\][0-9-]+[/\\]v([0-9]+)[/\\]', 1) as integer)"
_MANIFEST_COLUMNS = """{
    operating_day: 'DATE', version: 'INTEGER', status: 'VARCHAR', warnings: 'VARCHAR[]', rulebook: 'VARCHAR',
    settings: 'JSON', product_version: 'VARCHAR', input_hashes: 'JSON', published_at_utc: 'TIMESTAMPTZ'
}"""


def _literal(path: Path) -> str:
    """A path that DuckDB will not take for a pattern."""
    return re.sub(r"([*?\[])", r"[\1]", str(path))


def parquet(paths: Sequence[Path]) -> str:
    listed = ", ".join(quoted(_literal(path)) for path in paths)
    return f"read_parquet([{listed}], filename = true, hive_partitioning = false)"


class Views:
    """The SQL for each table over some versions of a store."""

    def __init__(self, store: Store, versions: Sequence[Version]) -> None:
        self._store, self.versions = store, versions
        self.manifests = [version.manifest() for version in versions]

    def files(self, name: str) -> list[Path]:
        return [
            v.path / name for v, manifest in zip(self.versions, self.manifests, strict=True) if name in manifest.files
        ]

    def table(self, name: str) -> str:
        if name == "versions":
            return self._versions()
        if name == "invoice":
            return self._invoice()
        if name not in TABLES:
            raise SettleError(f"There is no table {name!r}. The tables are {', '.join(ORDER)}.")
        columns = TABLES[name].columns
        if files := self.files(f"{name}.parquet"):
            names = ", ".join(f'"{column}"' for column in columns)
            return f"select operating_day, {_VERSION} as version, {names} from {parquet(files)}"
        nulls = {"operating_day": "DATE", "version": "INTEGER"} | columns
        return "select " + ", ".join(f'cast(null as {kind}) as "{n}"' for n, kind in nulls.items()) + " limit 0"

    def input_tables(self) -> list[str]:
        names = {name for manifest in self.manifests for name in manifest.files}
        return sorted(Path(name).stem for name in names if name.startswith("inputs/") and name.endswith(".parquet"))

    def input_table(self, name: str) -> str:
        """The rows that the versions keep of one of `input_tables`."""
        files = parquet(self.files(f"inputs/{name}.parquet"))
        return f"select {_DAY} as operating_day, {_VERSION} as version, * exclude (filename) from {files}"

    def _versions(self) -> str:
        paths = ", ".join(quoted(_literal(version.path / MANIFEST)) for version in self.versions)
        source = f"read_json([{paths}], columns = {_MANIFEST_COLUMNS}, hive_partitioning = false)"
        if not paths:
            source = f"(select unnest(from_json('{{}}', to_json({_MANIFEST_COLUMNS}))) limit 0)"
        latest = [quoted(str(self._store.version(day))) for day in {version.day for version in self.versions}]
        return f"""select operating_day, version, status, array_to_string(warnings, ' | ') as warnings, rulebook,
            cast(settings ->> 'whole_market' as boolean) as whole_market,
            cast(json(settings) as varchar) as rulebook_settings, product_version,
            cast(json(input_hashes) as varchar) as input_hashes,
            date_trunc('second', published_at_utc) as published_at_utc,
            concat(operating_day, ' version ', version) in ({", ".join(latest) or "null"}) as is_latest
            from {source}"""

    def _invoice(self) -> str:
        return f"""with months as (
                select date_trunc('month', operating_day)::date as operating_day, max(version) as version,
                    count(*) as days_settled, count(*) filter (status = 'provisional') as provisional_days
                from ({self._versions()}) group by 1
            ), amounts as (
                select date_trunc('month', operating_day)::date as operating_day, account, line_item, on_pjm_bill,
                    sum(amount)::decimal(18, 2) as amount
                from ({self.table("settlement_lines")}) group by all
            )
            select operating_day, version, strftime(operating_day, '%Y-%m') as month, account, line_item, amount,
                on_pjm_bill, days_settled, day(last_day(operating_day)) as days_in_month, provisional_days
            from amounts join months using (operating_day)"""


@contextmanager
def connection() -> Iterator[duckdb.DuckDBPyConnection]:
    """A private DuckDB in memory, in UTC, that downloads nothing."""
    with tempfile.TemporaryDirectory(prefix="pjm-settle-") as spill:
        config = {"autoinstall_known_extensions": "false", "temp_directory": spill}
        with duckdb.connect(config=dict(config)) as db:
            db.execute("set TimeZone = 'UTC'; set enable_progress_bar = false; set python_enable_replacements = false")
            try:
                yield db
            except (duckdb.IOException, duckdb.InvalidInputException) as error:
                raise SettleError(f"{error}\nIf the store's files are at fault, `verify` will name them.") from None


def export_query(store: Store, name: str, first: date | None, last: date | None, number: int | None) -> str:
    """One table, in order: the latest version of each day, or every version for `versions`."""
    everything = name == "versions" and number is None
    versions = store.history(first, last) if everything else store.select(first, last, number)
    if number is not None and not versions:
        raise SettleError(f"None of those days has a version {number}. `pjm-settle export versions` lists them.")
    return f"select * from ({Views(store, versions).table(name)}) order by {ORDER[name]}"


def read_only(db: duckdb.DuckDBPyConnection, store: Store, query: str, scratch: Path) -> duckdb.DuckDBPyRelation:
    """A user's query over the latest versions, `history.*` and `inputs.*`. It can read those files, and write none."""
    every = store.history()
    latest, history = Views(store, list({v.day: v for v in every}.values())), Views(store, every)
    views = {name: (history if name == "versions" else latest).table(name) for name in ORDER}
    views |= {f"history.{name}": history.table(name) for name in TABLES}
    views |= {f"inputs.{name}": latest.input_table(name) for name in latest.input_tables()}
    db.execute("create schema history; create schema inputs")
    lists_tables = re.search(r"\bshow\b|information_schema|duckdb_|pragma", query, re.IGNORECASE)
    for name, select in views.items():
        if lists_tables or all(part in query.lower() for part in name.split(".")):
            db.execute(f"create view {name} as {select}")
    days = store.path / "days"
    db.execute(f"set allowed_directories = [{quoted(days)}, {quoted(_literal(days))}, {quoted(scratch)}]")
    db.execute("set enable_external_access = false; set lock_configuration = true")
    statements = db.extract_statements(query)
    # Switching on DuckDB's log or profile is the one way in which a SELECT writes files.
    if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT or _calls_a_writer(db, query):
        raise SettleError("`sql` takes one SELECT statement: the store is read-only.")
    return db.sql(query)


def _calls_a_writer(db: duckdb.DuckDBPyConnection, query: str) -> bool:
    (tree,) = db.execute(f"select json_serialize_sql({quoted(query)})").fetchall()[0]
    called = re.findall(r'"function_name":"([^"]*)"', tree.lower())
    return any(re.search(r"logging|profiling|checkpoint|^query$|execute", name) for name in called)
