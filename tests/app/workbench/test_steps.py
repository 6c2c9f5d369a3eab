"""A change to the files says what it will do, and can be taken back."""

import tomllib

import openpyxl
import pytest

from tests.app.workbench.meters import (
    BROKEN,
    DAYS,
    VENDOR,
    bill_after_settling,
    describe,
    meter,
    take_back,
    take_out,
    vendors,
)

FIRM = f"{DAYS[0]} to {DAYS[2]} These days settle as firm"


def decide(visitor, page, choice):
    return visitor.send(page, "/files/decide", choice=choice)


def descriptions(visitor):
    page = visitor.get("/files/descriptions")
    return [(row[1], row[2]) for row in page.tables["descriptions"][1:]]


def mwh(visitor, name):
    return visitor.get("/files/file", file=name).tables["energy"][1][-1]


def test_one_corrected_day_is_added_as_a_correction_and_replacing_says_what_is_lost(metered):
    page = metered.drop({"meter.csv": meter(13, DAYS[1:2])})
    lost = f"Replace it anyway For a new copy of the whole file. rows lost {DAYS[0]}, {DAYS[2]} No file would have"
    assert f"{lost} any row of the table meters for L." in page.part("choice-replace")
    assert f"Keep both anyway For other days or resources. refused {DAYS[1]}" in page.part("choice-both")
    assert "anyway" not in page.part("choice-correct") and f"firm {DAYS[1]} These" in page.part("choice-correct")
    assert "pjm-settle.toml" not in page.text
    page = decide(metered, page, "correct")
    assert bill_after_settling(metered) == {"Retail": f"{(12 + 13 + 12) * 720:,}.00"}
    take_back(metered, page)
    assert bill_after_settling(metered) == {"Retail": f"{3 * 12 * 720:,}.00"}


def test_a_good_file_is_offered_after_its_broken_replacement_is_taken_out(metered):
    page = metered.drop({"meter.csv": BROKEN})
    assert "No day could be settled: meter.csv, row 2 ('soon')" in page.part("choice-replace")
    decide(metered, page, "replace")
    assert "Every file could be read again" in metered.get("/files/withdraw", file="meter.csv").text
    take_out(metered, "meter.csv")
    page = metered.get(metered.get("/files/history", **{"steps.find": "Replaced"}).link("Take it back"))
    assert f"rows added {DAYS[0]} to {DAYS[2]}" in page.text and "undone too: Took out meter.csv" in page.text
    assert FIRM in metered.send(page, "/files/take-back").text
    assert (metered.inputs / "meter.csv").read_bytes() == meter(12)


def test_taking_out_says_which_days_could_not_be_settled_and_changes_nothing_yet(metered):
    page = metered.get(metered.get("/files/file", file="rt_1.csv").link("Take it out…"))
    assert f"refused {DAYS[0]} to {DAYS[2]} These days could not be settled" in page.text
    assert "Take it out anyway" in page.text
    assert FIRM in metered.get("/files").text


def test_a_copy_that_an_earlier_release_kept_can_be_put_back(metered):
    old = metered.inputs / ".replaced" / "2024-08-01 09.30.00.000001"
    old.mkdir(parents=True)
    (old / "meter.csv").write_bytes(meter(7))
    take_back(metered, metered.get("/files/history"))
    assert mwh(metered, "meter.csv") == "168.000"


@pytest.mark.parametrize("step", ["..", "../..", "2024-08-01 09.30.00.000001"])
def test_a_step_that_is_not_in_the_history_is_refused(metered, step):
    assert "no longer holds that step" in metered.get("/files/take-back", 400, step=step).text


def test_a_description_leaves_with_its_file_and_returns_with_it(metered):
    describe(metered, "meter.csv", **{"add.unit": "kW", "column.meter_mw": "meter_mw"})
    describe(metered, "meter.csv", **{"add.unit": "", "negate": "on"})
    page = take_out(metered, "meter.csv")
    assert descriptions(metered) == [] and "fits no file" not in page.text
    take_back(metered, page)
    assert mwh(metered, "meter.csv") == "-288.000"
    take_out(metered, "meter.csv")
    assert "described meter.csv as before" in metered.drop({"meter.csv": meter(-5)}).text
    assert mwh(metered, "meter.csv") == "120.000"
    take_out(metered, "meter.csv")
    metered.drop({"meter.csv": vendors(5)})
    assert descriptions(metered) == []


def test_next_months_file_keeps_the_description_and_any_like_it_is_offered_it(metered):
    take_out(metered, "meter.csv")
    metered.drop({"site.csv": vendors(12, DAYS[:1])})
    describe(metered, "site.csv", **VENDOR)
    page = metered.drop({"site.csv": vendors(11, DAYS[1:2])})
    assert "Add it as a correction" not in page.text
    decide(metered, page, "both")
    assert mwh(metered, "site (2).csv") == "264.000"
    page = metered.drop({"other name.csv": vendors(10, DAYS[2:])})
    assert FIRM in metered.send(metered.get(page.link("Read it the same way")), "/files/layout").text
    assert mwh(metered, "other name.csv") == "240.000"


def test_a_readable_file_is_pointed_to_a_description_only_if_it_is_named_alike(metered):
    describe(metered, "meter.csv", negate="on")
    page = metered.drop({"meter-08.csv": meter(1, ["2024-08-01"]), "plant.csv": meter(1, ["2024-08-02"])})
    assert "meter-08.csv has no description" in page.text and "plant.csv has no" not in page.text
    assert metered.get("/files/layout", file="plant.csv").link("Read it the same way")


def test_a_new_pattern_takes_the_place_of_the_old_one(metered):
    metered.drop({"meter-2.csv": meter(1, ["2024-08-01"])})
    describe(metered, "meter.csv", negate="on")
    describe(metered, "meter.csv", match="meter*.csv")
    assert descriptions(metered) == [("meter*.csv", "meter-2.csv, meter.csv")]
    assert "is also for meter-2.csv" in metered.get("/files/layout", file="meter.csv").text
    assert "no longer applies to meter-2.csv" in describe(metered, "meter.csv", match="meter.csv", negate=[]).text
    assert mwh(metered, "meter.csv") == "288.000" and mwh(metered, "meter-2.csv") == "24.000"


def test_the_preview_counts_the_other_descriptions_of_the_file(metered):
    describe(metered, "meter.csv", match="met*.csv", negate="on")
    page = metered.get("/files/layout", file="meter.csv", entry="new", match="meter.csv", prefer="on")
    assert page.tables["energy"][1][-1] == "-864.000"


def test_a_description_whose_file_has_gone_is_removed_on_a_page(metered):
    ours = '# Ours.\naccept = "no_schedule"\n'
    (metered.inputs / "pjm-settle.toml").write_text(f'{ours}[[files]]\nmatch = "gone.csv"\nnegate = true\n')
    page = metered.get("/files")
    assert "The description for 'gone.csv' fits no file" in page.text
    page = metered.get(metered.get(page.link("Open Descriptions")).link("Remove"))
    assert "Every file could be read again" in page.text
    metered.send(page, "/files/descriptions/remove")
    assert (metered.inputs / "pjm-settle.toml").read_text() == ours
    assert FIRM in metered.get("/files").text


@pytest.mark.parametrize(
    "before", ["", 'accept = "no_schedule"\n', '[[files]]\nmatch = "meter.csv"\n', '[[accept]]\ncode = "left_out"\n']
)
def test_a_doubt_is_accepted_for_its_days_and_the_acceptance_can_be_removed(metered, before):
    prices = (metered.inputs / "rt_1.csv").read_text().splitlines(keepends=True)
    (metered.inputs / "rt_1.csv").write_text("".join(prices[:100] + prices[101:]))
    (metered.inputs / "pjm-settle.toml").write_text(before)
    form = metered.get(metered.get("/files").link("Accept this doubt"))
    assert "last_day is before" in metered.send(form, "/files/accept", 400, last="2024-07-01").text
    metered.send(form, "/files/accept", reason='PJM said "so"')
    assert FIRM in metered.get("/files").text
    page = metered.get("/files/descriptions")
    assert page.tables["accepted"][-1][:5] == ["carried_price", "every one", DAYS[0], DAYS[0], 'PJM said "so"']
    page = metered.get([address for label, address in page.links if label == "Remove"][-1])
    assert f"provisional {DAYS[0]}" in page.text
    metered.send(page, "/files/descriptions/remove")
    settings = tomllib.loads((metered.inputs / "pjm-settle.toml").read_text())
    assert "carried_price" not in str(settings) and settings.get("files") == tomllib.loads(before).get("files")


@pytest.mark.parametrize(
    ("row", "words", "cure"),
    [
        ("L,Retail,lod,1,1", "kind is not one of", {"kind": "load"}),
        (",Retail,load,1,1", "resource_id", {"resource_id": "L"}),
        ("L,Retail,load,1,one", "version", {"version": "1"}),
    ],
)
def test_a_bad_resource_is_listed_and_mended_in_its_place(metered, row, words, cure):
    header = "resource_id,account,kind,pnode_id,version\n"
    (metered.inputs / "resources.csv").write_text(f"{header}{row}\nM,Retail,load,1,1\n")
    page = metered.get(metered.get("/files").link("Mend it under Resources"))
    form = metered.get(next(address for label, address in page.links if label.startswith("Mend")))
    assert words in form.html.partition('role="alert">')[2].partition("</p>")[0]
    metered.send(form, "/resources/edit", **cure)
    assert (metered.inputs / "resources.csv").read_text() == f"{header}L,Retail,load,1,1\nM,Retail,load,1,1\n"


def in_a_workbook(inputs):
    book = openpyxl.Workbook()
    for row in (inputs / "resources.csv").read_text().split():
        book.active.append(row.split(","))
    book.save(inputs / "book.xlsx")
    (inputs / "resources.csv").unlink()


def in_two_versions(inputs):
    rows = "resource_id,account,kind,pnode_id,version\nL,Retail,load,1,2\nL,Mistake,load,1,1\n"
    (inputs / "resources.csv").write_text(rows)


@pytest.mark.parametrize("keep", [in_a_workbook, in_two_versions])
def test_a_resource_passes_to_other_accounts_however_it_is_kept(metered, keep):
    keep(metered.inputs)
    for account, day in (("Third", DAYS[2]), ("Second", DAYS[1])):
        form = metered.get(metered.get("/resources").link("L"))
        page = metered.send(form, "/resources/edit", account=account, since=day)
    in_force = {row[1]: row[-2] for row in page.tables["resources"][1:] if row[1] != "Mistake"}
    assert in_force == {"Retail": f"to {DAYS[0]}", "Second": f"from {DAYS[1]} to {DAYS[1]}", "Third": f"from {DAYS[2]}"}
    form = metered.get(page.link("L"))
    assert f"is not in force on {DAYS[2]}" in metered.send(form, "/resources/edit", account="X", since=DAYS[2]).text
    assert bill_after_settling(metered) == dict.fromkeys(in_force, "8,640.00") | {"Total": "25,920.00"}


def test_ending_a_row_says_that_an_older_version_takes_over(metered):
    in_two_versions(metered.inputs)
    page = metered.send(metered.get(metered.get("/resources").link("L")), "/resources/edit", last_day=DAYS[0])
    assert "row 3, which has L on the account Mistake, is now in force" in page.text


def test_a_workbooks_bad_row_is_not_covered_up(metered):
    (metered.inputs / "resources.csv").write_text("resource_id,account,kind,pnode_id\nL,Retail,load,ELM\n")
    in_a_workbook(metered.inputs)
    page = metered.send(metered.get(metered.get("/resources").link("L")), "/resources/edit", pnode_id="1")
    assert "names a node that is not known" in page.text
    assert not (metered.inputs / "resources.csv").exists()
