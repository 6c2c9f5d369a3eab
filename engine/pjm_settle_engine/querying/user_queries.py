"""Runs a user's own SQL over a store. The query can read the store's files and no others, and can write none."""

import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import duckdb

from pjm_settle_engine.querying.exports import ORDER
from pjm_settle_engine.querying.views import Views, every_version, surviving
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.queries import literal_path
from pjm_settle_engine.store.tables import TABLES, quoted
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families import INPUT_TABLES

_LISTS_TABLES = re.compile(r"\bshow\b|information_schema|duckdb_|pragma", re.IGNORECASE)
# Switching on DuckDB's log or profile is the one way in which a SELECT writes files.
_WRITERS = re.compile(r"logging|profiling|checkpoint|^query$|execute")


def read_only(db: duckdb.DuckDBPyConnection, store: Store, query: str, scratch: Path) -> duckdb.DuckDBPyRelation:
    """Gives the query's rows. It may name the latest versions' tables, `history.*` and `inputs.*`."""
    query = _one_select(db, query)
    db.execute("create schema history; create schema inputs")
    for name, select in _views_for(store, query).items():
        db.execute(f"create view {name} as {select}")
    days = store.path / "days"
    db.execute(f"set allowed_directories = [{quoted(days)}, {quoted(literal_path(days))}, {quoted(scratch)}]")
    db.execute("set enable_external_access = false; set lock_configuration = true")
    return db.sql(query)


def _views_for(store: Store, query: str) -> dict[str, str]:
    """Gives views of only the tables that the query names, because a table's files are hashed before they are read."""
    named = _views_named(store, set(re.findall(r"\w+", query.lower())), check_files=True)
    if _LISTS_TABLES.search(query):
        return _views_named(store, {"history", "inputs", *ORDER, *INPUT_TABLES}, check_files=False)
    return named


def _views_named(store: Store, words: set[str], check_files: bool) -> dict[str, str]:
    latest = Views(store, store.select(), check_files)
    views = {name: latest.table(name) for name in ORDER if name in words and name != "versions"}
    if "versions" in words:
        views["versions"] = every_version(store)
    if "history" in words:
        history = Views(store, surviving(store, store.history()), check_files)
        by_version = (*TABLES, "doubts", "nodes", "position_results")
        views |= {f"history.{name}": history.table(name) for name in by_version if name in words}
    if "inputs" in words:
        views |= {f"inputs.{name}": latest.input_table(name) for name in latest.input_tables() if name in words}
    return views


def _one_select(db: duckdb.DuckDBPyConnection, query: str) -> str:
    """Gives the query without its comments and closing semicolon, and refuses anything but one SELECT or PIVOT."""
    statements, tokens = db.extract_statements(query), _tokens(query)
    called = [name.strip().strip("\"'").lower() for name, after in pairwise(tokens) if after.startswith("(")]
    if len(statements) == 1 and not any(_WRITERS.search(name) for name in called):
        bare = "".join(tokens).strip().strip(";").strip()
        if statements[0].type == duckdb.StatementType.SELECT:
            return bare
        # DuckDB counts a PIVOT as several statements, like some that write. Only a query can stand in brackets.
        with suppress(duckdb.ParserException):
            db.extract_statements(f"select * from ({bare})")
            return f"select * from ({bare})"
    raise SettleError("`sql` takes one SELECT statement: the store is read-only.")


def _tokens(query: str) -> list[str]:
    """Splits a query into tokens, each with the space after it. A comment counts as space."""
    text, found = query.encode(), duckdb.tokenize(query)
    ends = [start for start, _ in found[1:]] + [len(text)]
    tokens: list[str] = []
    for (start, kind), end in zip(found, ends, strict=False):
        if kind != duckdb.token_type.comment:
            tokens.append(text[start:end].decode())
        elif tokens:
            tokens[-1] += " "
    return tokens
