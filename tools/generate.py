"""Writes what follows from the declarations: the manual's reference tables, and dbt's list of families.

`make generated` runs this. A test fails while any of the files is out of date.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import yaml

from pjm_settle_transforms.basics.doubts import DOUBTS
from pjm_settle_transforms.families import FAMILIES, INPUT_TABLES
from pjm_settle_transforms.families.declarations import EVIDENCE, LineItem
from pjm_settle_transforms.families.rates.tables import DETERMINANTS
from pjm_settle_transforms.tables.declarations import Column, InputTable

ROOT = Path(__file__).parents[1]
# A page holds a generated part between these two comments.
_PART = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
# A column that this many published tables describe alike is described only once.
_SHARED_BY_AT_LEAST = 3


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, *rows]
    text = [f"| {' | '.join(cells)} |" for cells in lines]
    text.insert(1, "|---" * len(headings) + "|")
    return "\n".join(text) + "\n"


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def doubts() -> str:
    headings = {
        "absent": "Something absent was taken as zero or as a default",
        "guessed": "Something was guessed",
        "implausible": "A value cannot be right",
        "not final": "Something is not final yet",
    }
    sections = []
    for root, heading in headings.items():
        sections.append(f"## {heading}\n")
        for doubt in DOUBTS.values():
            if doubt.root == root:
                sections.append(f"**`{doubt.code}`.** {doubt.cause}\n*Cure:* {doubt.cure}\n")
    return "\n".join(sections)


def marks() -> str:
    return _table(["Mark", "Rests on"], EVIDENCE.items())


def _numbers(item: LineItem) -> str:
    if not item.on_pjm_bill:
        return "outside PJM"
    return ", ".join(f"{n}?" if n in item.unconfirmed_numbers else str(n) for n in item.pjm_numbers)


def line_items() -> str:
    sections = []
    for family in FAMILIES:
        rows = [(f"`{item.name}`", item.formula, _numbers(item), item.evidence) for item in family.lines]
        sections.append(f"## {family.title}\n\n{_table(['Line item', 'Amount', 'PJM number', 'Mark'], rows)}")
    return "\n".join(sections)


def determinants() -> str:
    return _table(["Determinant", "Counts"], [(f"`{name}`", counts) for name, counts in DETERMINANTS.items()])


def _column(column: Column) -> str:
    text = f"`{column.heading}`"
    if column.choices:
        text += f" ({', '.join(column.choices)})"
    if column.default is not None:
        return f"[{text} = {str(column.default).lower()}]"
    return f"[{text}]" if column.optional else text


def _layout_row(layout: str, tables: list[InputTable]) -> tuple[str, str]:
    values = [column for table in tables for column in table.values if len(tables) > 1]
    columns = [column for table in tables for column in table.columns if column.kind != "small"]
    cells = ["*time*"] if tables[0].step else []
    for column in columns:
        if column.kind == "time":
            cells.append(f"`{column.name}_utc` or `{column.name}_ept`")
        elif column in values:
            cells.append(f"any of {_code(value.heading for value in values)}")
        else:
            cells.append(_column(column))
    return layout, ", ".join(dict.fromkeys(cells))


def own_inputs() -> str:
    by_layout = defaultdict(list)
    for table in INPUT_TABLES.values():
        if table.feed is None:
            by_layout[table.layout].append(table)
    return _table(["Table", "Columns"], [_layout_row(*entry) for entry in by_layout.items()])


def _published_models() -> list[dict]:
    models = []
    for path in (ROOT / "dbt_project" / "models").rglob("*.yml"):
        models += yaml.safe_load(path.read_text(encoding="utf-8"))["models"]
    published = [model for model in models if model.get("config", {}).get("meta", {}).get("published")]
    return sorted(published, key=lambda model: model["name"])


def published_tables() -> str:
    """Lists each published table's columns. A column that several tables share is described once, at the top."""
    headings = ["Column", "Type", "Holds"]
    models = _published_models()
    # Every model's first column is operating_day, which the page itself names.
    columns_of = {
        model["name"]: [(column["name"], column["data_type"], column["description"]) for column in model["columns"][1:]]
        for model in models
    }
    uses = Counter(column for columns in columns_of.values() for column in columns)
    shared = [column for column, count in uses.items() if count >= _SHARED_BY_AT_LEAST]

    def described(columns: Iterable[tuple[str, str, str]]) -> str:
        """Makes a table in which neighbouring columns with one type and description share a row."""
        groups = groupby(columns, key=lambda column: column[1:])
        return _table(headings, [(_code(name for name, _, _ in alike), *meaning) for meaning, alike in groups])

    sections = [f"### Shared columns\n\n{described(shared)}"]
    for model in models:
        columns = columns_of[model["name"]]
        introduction = model["description"].strip()
        if shared_names := [column[0] for column in columns if column in shared]:
            introduction += f"\nShared columns: {_code(shared_names)}."
        own = described(column for column in columns if column not in shared)
        sections.append(f"### {model['name']}\n\n{introduction}\n\n{own}")
    return "\n".join(sections)


def _families_macro() -> str:
    names = "".join(f"        '{family.name}',\n" for family in FAMILIES)
    return (
        "{# Written by `make generated`, from FAMILIES. #}\n"
        f"{{% macro families() %}}\n    {{{{ return([\n{names}    ]) }}}}\n{{% endmacro %}}\n"
    )


_PARTS = {part.__name__: part for part in (doubts, marks, line_items, determinants, own_inputs, published_tables)}


def generated_files() -> dict[Path, str]:
    """Gives the text that each generated file should hold."""
    files = {ROOT / "dbt_project" / "macros" / "families.sql": _families_macro()}
    for page in sorted((ROOT / "docs").rglob("*.md")):
        text = page.read_text(encoding="utf-8")
        if _PART.search(text):
            files[page] = _PART.sub(lambda part: f"{part[1]}{_PARTS[part[2]]()}{part[3]}", text)
    return files


if __name__ == "__main__":
    for path, content in generated_files().items():
        path.write_text(content, encoding="utf-8", newline="\n")
