"""What the workbench is told about one file."""

from pjm_settle_transforms.reading.previews import preview
from tests.transforms.reading.support import text


def test_a_preview(tmp_path):
    path = tmp_path / "upload"
    path.write_text("Site 4\n" + text("When;Site;kWh", "2024-07-16 00:00;G;1500", "2024-07-16 01:00;G;500"))
    first = preview(path, "meter.csv")
    assert (first.header_row, first.headings, first.rows[2][2], first.readings) == (
        1,
        ["When", "Site", "kWh"],
        "1500",
        [],
    )
    (table,) = preview(path, "meter.csv", first.suggested).readings
    assert (table.table, table.how.unit, table.how.time_zone, table.mwh) == ("meters", "kWh", "Eastern", {"G": 2})
