import io
import tomllib
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest

from pjm_settle.workbench.editing import inputs_folder, steps
from pjm_settle_transforms.reading import limits
from tests.app.workbench.visiting import files_of
from tests.market import DAY

RESOURCES = b"resource_id,account,kind,pnode_id\nL,Retail,load,1\n"
NODES = "pnode_id,pnode_name,pnode_type,pnode_subtype\n1,ELM 138,BUS,LOAD\n2,OAK,BUS,GEN\n3,Oak,BUS,LOAD\n"


def kept(visitor):
    return [content for _, content in sorted(files_of(visitor.inputs / ".replaced").items())]


@pytest.mark.parametrize(
    "name", ["../out.csv", "..\\\\out.csv", "a/b.csv", "C:out.csv", "..", ".hidden.csv", "NUL.csv", "x.csv.", "x" * 300]
)
def test_an_upload_cannot_leave_the_folder_or_hide(empty, name):
    before = files_of(empty.inputs.parent)
    assert "cannot be the name of an input file" in empty.drop({name: RESOURCES}).text
    assert "cannot be the name of an input file" in empty.drop({name: RESOURCES}, "/reconcile", 400).text
    assert files_of(empty.inputs.parent) == before


def test_an_upload_keeps_to_the_limit(empty, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", limits.MIB)
    page = empty.drop({"big.csv": b"x" * (limits.MIB + 1), "Résumé [1] & 100%.csv": RESOURCES})
    assert "big.csv: this is over the limit of 1 MiB" in page.text
    assert files_of(empty.inputs) == {"Résumé [1] & 100%.csv": RESOURCES}
    empty.app.config["MAX_CONTENT_LENGTH"] = 1000
    assert "too much at once" in empty.drop({"big.csv": b"x" * 1001}, status=413).text


def test_a_second_file_of_one_name_waits_for_the_users_choice(empty):
    other, third = RESOURCES.replace(b"L,", b"M,"), RESOURCES.replace(b"L,", b"N,")
    empty.drop({"r.csv": RESOURCES})
    assert "is here already" in empty.drop({"r.csv": RESOURCES}).text
    assert "already a different file named r.csv" in empty.drop({"r.csv": other}).text
    assert list(empty.get("/resources").column("resources", "Account")) == ["L"]
    empty.post("/files/decide", {"file": "r.csv", "choice": "both"})
    assert files_of(empty.inputs) == {"r.csv": RESOURCES, "r (2).csv": other}

    empty.drop({"r.csv": third})
    empty.post("/files/decide", {"file": "r.csv", "choice": "replace"})
    empty.post("/files/withdraw", {"file": "r (2).csv"})
    assert kept(empty) == [RESOURCES, other]
    assert list(empty.get("/resources").column("resources", "Account")) == ["N"]


def test_no_write_follows_a_link_out_of_the_folder(empty, tmp_path):
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside" / "r.csv").write_bytes(RESOURCES)
    (empty.inputs / "r.csv").symlink_to(tmp_path / "outside" / "r.csv")
    (empty.inputs / ".statements").symlink_to(tmp_path / "outside")
    empty.drop({"r.csv": b"other"})
    empty.post("/files/decide", {"file": "r.csv", "choice": "replace"})
    empty.drop({"bill.csv": b"other"}, "/reconcile", 400)
    assert files_of(tmp_path / "outside") == {"r.csv": RESOURCES}


def test_files_says_how_each_was_read_and_what_a_day_lacks(unsettled):
    page = unsettled.get("/files")
    assert "These days settle as firm" in page.text
    assert ["quantities_1_L.csv", "Meters", "MW"] in [row[:3] for row in page.tables["files"]]
    assert ["L", "Meters", DAY, "288.000"] in unsettled.get(page.link("quantities_1_L.csv")).tables["energy"]
    page = unsettled.post("/files/withdraw", {"file": "rt_1.csv"})
    assert f"incomplete {DAY} the inputs hold no real-time prices" in page.text


def test_an_unknown_layout_is_previewed_and_saved_beside_the_users_comments(unsettled, market):
    market.quantities("L", da_mw=10)
    old = (
        '# Ours.\r\naccept = []  # none yet\r\n\r\n[[files]]\r\nmatch = "odd.csv"  # the vendor\'s\r\nprefer = true\r\n'
    )
    (market.inputs / "pjm-settle.toml").write_bytes(old.encode())
    # The day's 24 hours in Central time, which begin at 23:00.
    times = [datetime(2024, 7, 15, 23) + timedelta(hours=n) for n in range(24)]
    page = unsettled.drop({"odd.csv": "".join(["Zeit,Wert\n", *(f"{time},1500\n" for time in times)]).encode()})
    assert "2024-07-15 23:00:00 1500" in unsettled.get(page.link("Say how to read it")).text

    choices = {"file": "odd.csv", "match": "odd.csv", "column.Zeit": "datetime_beginning_ept", "prefer": "on"}
    assert "Nothing was saved" in unsettled.post("/files/layout", choices).text
    choices |= {"column.Wert": "meter_mw", "add.unit": "kWh", "add.resource_id": "L", "time_zone": "America/Chicago"}
    assert unsettled.get("/files/layout", **choices).tables["energy"][1] == ["L", "Meters", "36.000"]
    assert kept(unsettled) == []

    assert "These days settle as firm" in unsettled.post("/files/layout", choices).text
    saved = (market.inputs / "pjm-settle.toml").read_bytes().decode()
    assert saved.startswith(old)
    assert tomllib.loads(saved)["files"][0]["add"] == {"unit": "kWh", "resource_id": "L"}
    assert kept(unsettled) == [old.encode()]


def hours_of(heading, value):
    rows = (f"{DAY} {hour:02}:00,{value}\n" for hour in range(24))
    return "".join([f"Zeit,{heading}\n", *rows]).encode()


def as_a_meter(heading):
    columns = {"column.Zeit": "datetime_beginning_ept", f"column.{heading}": "meter_mw"}
    return {"file": "odd.csv", "match": "odd.csv", "add.resource_id": "L"} | columns


def test_a_column_that_is_chosen_as_the_meter_keeps_the_unit_in_its_heading(unsettled):
    unsettled.drop({"odd.csv": hours_of("Energy (kWh)", 1500)})
    assert unsettled.get("/files/layout", **as_a_meter("Energy (kWh)")).tables["energy"][1] == ["L", "Meters", "36.000"]


def test_a_unit_is_asked_for_and_does_not_pass_to_a_file_with_other_headings(unsettled, market):
    market.quantities("L", da_mw=10)
    unsettled.drop({"odd.csv": hours_of("Consumption", 1500)})
    page = unsettled.post("/files/layout", as_a_meter("Consumption"))
    assert "Nothing was saved" in page.text
    assert "Choose the unit" in page.text
    assert "settle as firm" in unsettled.post("/files/layout", as_a_meter("Consumption") | {"add.unit": "kWh"}).text

    (market.inputs / "odd.csv").write_bytes(hours_of("meter_mw", 1500))
    assert "file_disagrees" in [doubt.code for doubt in market.prepared().doubts]


def test_a_broken_settings_file_is_left_alone(unsettled):
    (unsettled.inputs / "pjm-settle.toml").write_text("accept = [")
    choices = {"file": "rt_1.csv", "match": "rt_1.csv", "skip": "on"}
    assert "not valid TOML" in unsettled.post("/files/layout", choices, 400).text
    assert "not valid TOML" in unsettled.get("/files").text
    assert (unsettled.inputs / "pjm-settle.toml").read_text() == "accept = ["


def test_the_resources_form_changes_one_row_of_the_users_file(empty):
    lines = ["Our sites", "Resource ID;Account;Kind;Pnode ID;Remark", 'A;Café;load;1;"since 2019;', 'ask Ops"', ""]
    old = "\r\n".join([*lines, "B;Café;load;1;keep me"]).encode("cp1252")
    empty.drop({"sites.csv": old, "pnode.csv": NODES.encode()})
    assert empty.client.get("/nodes?q=elm").json == ["1 (ELM 138)"]

    fields = {"resource_id": "B", "account": "Café", "kind": "generator", "pnode_id": "2 (OAK)"}
    page = empty.post(empty.get("/resources").link("B"), fields)
    assert page.column("resources", "Node") == {"A": "1 (ELM 138)", "B": "2 (OAK)"}
    assert (empty.inputs / "sites.csv").read_bytes() == old.replace(b"load;1;keep me", b"generator;2;keep me\r\n")
    assert kept(empty) == [old]

    page = empty.post("/resources/edit", fields | {"resource_id": "C", "pnode_id": "elm 138", "zone": "comed"})
    assert page.column("resources", "Zone") == {"A": "", "B": "", "C": "COMED"}
    page = empty.post(page.link("A"), {"remove": ""})
    assert page.column("resources", "Node") == {"B": "2 (OAK)", "C": "1 (ELM 138)"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pnode_id": "oak"}, "Choose among 2 (OAK), 3 (Oak)"),
        ({"pnode_id": "ash"}, "No price file names a node 'ash'"),
        ({"kind": "wheel"}, "needs a sink_pnode_id"),
        ({"first_day": "2024-07-02", "last_day": "2024-07-01"}, "last_day is before first_day"),
        ({"resource_id": "L"}, "L is listed for those days already"),
        ({"account": ""}, "account"),
    ],
)
def test_a_bad_resource_is_not_saved_and_the_form_keeps_what_was_typed(empty, change, words):
    empty.drop({"resources.csv": RESOURCES, "pnode.csv": NODES.encode()})
    fields = {"resource_id": "NEW", "account": "Retail", "kind": "load", "pnode_id": "1"} | change
    page = empty.post("/resources/edit", fields)
    assert words in page.html.partition('role="alert">')[2].partition("</p>")[0].replace("&#39;", "'")
    assert f'name="resource_id" value="{fields["resource_id"]}"' in page.html
    assert (empty.inputs / "resources.csv").read_bytes() == RESOURCES


def test_a_workbooks_row_is_outranked_and_never_rewritten(empty):
    book = openpyxl.Workbook()
    for row in RESOURCES.decode().split():
        book.active.append(row.split(","))
    book.save(empty.inputs / "book.xlsx")
    before = (empty.inputs / "book.xlsx").read_bytes()
    address, fields = empty.get("/resources").link("L"), {"account": "Other", "kind": "load", "pnode_id": "1"}
    assert "does not write to book.xlsx" in empty.post(address, fields | {"resource_id": "M"}).text
    empty.post(address, fields | {"resource_id": "L"})
    assert files_of(empty.inputs) == {
        "book.xlsx": before,
        "resources.csv": b"resource_id,account,kind,pnode_id,version\nL,Other,load,1,2\n",
    }


def test_a_write_is_tried_again_while_windows_holds_the_file(tmp_path, monkeypatch):
    replace, refused = Path.replace, set()

    def replace_at_the_second_try(draft, target):
        if draft not in refused:
            refused.add(draft)
            raise PermissionError
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_at_the_second_try)
    monkeypatch.setattr("pjm_settle_engine.files.sys", SimpleNamespace(platform="win32"))
    steps.take(tmp_path, steps.Step("Added", {"r.csv": b"old"}))
    with inputs_folder.received(tmp_path, "r.csv", io.BytesIO(b"new")) as draft:
        old = f".replaced/{steps.take(tmp_path, steps.Step('Replaced', {'r.csv': draft})).stamp}/r.csv"
    # Two contents, the copy, and a note of each step.
    assert (files_of(tmp_path), len(refused)) == ({"r.csv": b"new", old: b"old"}, 5)
