"""The Reconcile pages for a statement in detail, and the form that says how to read one."""

import json

import pytest

from tests.app.analysis.portfolio import write
from tests.app.analysis.retailer import NOON, REPORT, bill, copy_store, february, hourly
from tests.app.workbench.visiting import Visitor


@pytest.fixture
def visitor(retail, tmp_path):
    (tmp_path / "inputs").mkdir()
    return Visitor(tmp_path / "inputs", copy_store(retail / "clean", tmp_path / "store"))


def drop(visitor, *paths):
    return visitor.drop({path.name: path.read_bytes() for path in paths}, "/reconcile")


@pytest.mark.parametrize(("link", "hours"), [("Balancing energy", 672), ("Balancing energy, in detail", 24)])
def test_a_months_and_a_days_difference_chart_both_sides(visitor, tmp_path, link, hours):
    month = bill(tmp_path / "bill.csv", february(_1205="215080.00"))
    overview = drop(visitor, month, hourly(tmp_path / "hours.csv", {(NOON, 1205): (9, 40)}, numbers=[1205]))
    assert overview.column("periods", "Cause") == {"2025-02-12 12:00 EST": "mw"}

    page = visitor.get(overview.link(link))
    assert page.column("periods", "Billed MWh") == {"2025-02-12 12:00 EST": "9"}
    chart = json.loads(next(attributes["data-chart"] for _, attributes in page.tags if "data-chart" in attributes))
    noon = int(NOON.timestamp()) // 300
    assert chart["differing"] == [[noon, noon + 12]]
    at_noon = {
        (panel["unit"], series["name"]): next(y for start, _, y in series["points"] if start == noon)
        for panel in chart["panels"]
        for series in panel["series"]
        if len(series["points"]) == hours
    }
    assert list(at_noon.values()) == [320, 360, 8, 9, 40, 40]


def test_an_unknown_report_is_described_on_a_form_and_so_is_the_next(visitor, tmp_path):
    refused = drop(visitor, write(tmp_path / "report.csv", *REPORT))
    assert "not recognised" in refused.text
    assert "--settings" not in refused.text and "[[files]]" not in refused.text
    form = visitor.get(refused.link("Say how to read it"))
    assert "Nothing was saved" in visitor.send(form, "/reconcile/layout").text

    page = visitor.send(form, "/reconcile/layout", **{"add.line_item": "1205"})
    assert page.column("periods", "Difference") == {"2025-02-12 12:00 EST": "40.00"}
    assert "pjm-settle.toml" not in page.text
    assert not (visitor.inputs / "pjm-settle.toml").exists()

    later = drop(visitor, write(tmp_path / "later.csv", *(row.replace("02/12", "02/13") for row in REPORT)))
    assert visitor.get(later.link("Say how to read it")).column("sums", "Amount") == {"2025-02-13": "7,720.00"}
