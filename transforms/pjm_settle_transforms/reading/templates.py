"""What `init` writes: an empty file for each of the user's own layouts, and a page that explains them.

Imports nothing heavy.
"""

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.declarations import InputTable, Template

_INTRODUCTION = """# Inputs for pjm-settle

Fill in `resources.csv` and `quantities.csv`, and add PJM's day-ahead and real-time LMP files as downloaded.
The other files may stay empty or be deleted: each switches on its own part of the bill.
`pjm-settle check` on this folder shows how each file was read.

Times are Eastern. In place of `datetime_beginning_ept`, a file may have `datetime_beginning_utc`, or
`operating_day` with `hour_ending` (1 to 24, and `2*` for the repeated autumn hour).
An optional column may be empty or left out, and one that a template lacks may be added.
"""


def _optional_headings(table: InputTable, template: Template) -> list[str]:
    """Lists the columns that a table's template may leave out. It serves the layout's tables that have no template."""
    sharing = [other for other in INPUT_TABLES.values() if other.layout == table.layout and not other.template]
    if table.joined_later:
        sharing = [other for other in sharing if other.values[0].heading in template.example]
    tables = [table, *(other for other in sharing if other.joined_later == table.joined_later)]
    # Where tables share a layout, a file needs the value of only one of them.
    values = [column for table in tables for column in table.values] if len(tables) > 1 else []
    others = [column for table in tables for column in table.columns if not column.is_required]
    return list(dict.fromkeys(column.heading for column in values + others))


def _header(template: Template) -> str:
    return ",".join(template.example) + "\n"


def _section(table: InputTable, template: Template) -> str:
    row = ",".join(template.example.values())
    section = f"\n## {template.file}\n\n```\n{_header(template)}{row}\n```\n\n{template.note}\n"
    if optional := _optional_headings(table, template):
        section += f"\nOptional columns: {', '.join(f'`{heading}`' for heading in optional)}.\n"
    return section


def _files() -> dict[str, str]:
    templates = {table: table.template for table in INPUT_TABLES.values() if table.template}
    files = {template.file: _header(template) for template in templates.values()}
    # The two files that everyone fills in come first.
    tables = sorted(templates, key=lambda table: table.name not in ("resources", "schedules"))
    files["README.md"] = _INTRODUCTION + "".join(_section(table, templates[table]) for table in tables)
    return files


# The text of each file that `init` writes, by its name.
TEMPLATES = _files()
