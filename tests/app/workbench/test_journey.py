"""The real command in a real browser: from an empty folder to a reconciled, closed month, by clicks alone."""

import os
import re
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from tests.app.browser import chromium, find_chromium, watched_page
from tests.support import COMMAND, export, pjm_settle

HOURS = [datetime(2025, 2, 1) + timedelta(hours=n) for n in range(28 * 24)]
# 672 hours of 10 MW at $20, and of 2 MW more at $30, which is billed $1,000 too high.
STATEMENT = """\
Report Name:,Monthly Billing Statement
Customer Account:,Elm Retail LLC
Customer Code:,ELM
Customer ID:,1
Issued:,03/07/2025 10:00:00
Billing Period Start Date:,02/01/2025
Billing Period End Date:,02/28/2025
Invoice Number:,1
Invoice Due Date:,03/14/2025

CHARGES,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
1200,,Day-ahead Spot Market Energy,,134400.00
1205,,Balancing Spot Market Energy,,41320.00
1230,,Inadvertent Interchange,,280.00
,,Total Charges,,176000.00

CREDITS,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT
,,Total Credits,,0.00

,,Monthly Billing Net Total,,176000.00
"""
DROP = """text => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "bill.csv"));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


def hourly(name, header, cells):
    text = "".join([f"{header}\n", *(f"{hour},{cells}\n" for hour in HOURS)])
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def prices(market, lmp):
    columns = f"total_lmp_{market},congestion_price_{market},marginal_loss_price_{market}"
    return hourly(f"{market}_hrl_lmps.csv", f"datetime_beginning_ept,pnode_id,pnode_name,{columns}", f"7,ELM,{lmp},0,0")


@contextmanager
def serving(inputs, store):
    command = [COMMAND, "serve", inputs, "--no-browser", "--store", store]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True)
    try:
        yield server.stdout.readline().strip()
        # The workers hold the server's output open, so it ends only when they have ended too.
        server.kill()
        server.communicate(timeout=60)
    except BaseException:
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        raise


def test_from_an_empty_folder_to_a_closed_month(tmp_path):
    find_chromium()
    inputs, store = tmp_path / "inputs", tmp_path / "store"
    inputs.mkdir()
    with serving(inputs, store) as address:
        site = re.fullmatch(r"(http://127\.0\.0\.1:\d+/)\?token=[\w-]{32,}", address)[1]
        with chromium() as browser, watched_page(browser, lambda url: url.startswith(site)) as page:
            page.goto(address)
            add_files(page)
            settle_and_drill_down(page)
            reconcile_and_close(page)
            find_the_hour(page)
            assert "token" not in page.url
    invoice = {row["line_item"]: row["closed_amount"] for row in export(store, "invoice")}
    assert invoice == {"da_energy": "134400.00", "balancing_energy": "40320.00"}
    assert [(row["theirs"], row["ours"]) for row in export(store, "disputes")] == [("41320.00", "40320.00")]


def click(page, name, role="link"):
    page.get_by_role(role, name=name, exact=True).first.click()


def see(page, text):
    page.get_by_text(text).first.wait_for()


def add_files(page):
    schedule = hourly("schedule.csv", "datetime_beginning_ept,resource_id,da_mw", "CITY,10")
    with page.expect_file_chooser() as chooser:
        page.get_by_text("Choose files").click()
    chooser.value.set_files([prices("da", 20), prices("rt", 30), schedule, hourly("odd.csv", "Zeit,Wert", "12000")])

    click(page, "Say how to read it")
    page.get_by_label("Column Zeit").select_option(label="Time at which the row starts")
    page.get_by_label("Column Wert").select_option(label="Meter reading")
    page.select_option("[name='add.unit']", "kWh")
    page.fill("[name='add.resource_id']", "CITY")
    click(page, "Preview", "button")
    see(page, "8,064.000")
    click(page, "Save", "button")

    click(page, "Add CITY")
    page.fill("[name=account]", "Retail")
    page.select_option("[name=kind]", "load")
    page.fill("[name=pnode_id]", "elm")
    click(page, "Save", "button")
    see(page, "7 (ELM)")


def settle_and_drill_down(page):
    click(page, "Settle")
    click(page, "Settle 28 days", "button")
    see(page, "In progress")
    # Month follows the run, and shows the totals when it ends.
    click(page, "Month")
    see(page, "174,720.00")
    amounts_stay_in_view_beside_a_long_name(page)
    for name in ("Retail", "Balancing energy", "2025-02-14", "CITY"):
        click(page, name)
    page.locator(".chart .scatterlayer .trace").nth(2).wait_for(state="attached")
    page.get_by_role("link", name="odd.csv:").first.click()
    see(page, "2025-02-14 00:00 EST")
    with page.expect_download() as download:
        click(page, "Download xlsx")
    assert download.value.suggested_filename == "Rows of odd.csv, 2025-02-14 - rows.xlsx"


def amounts_stay_in_view_beside_a_long_name(page):
    name = page.locator("#accounts tbody a")
    name.evaluate("link => link.textContent = 'W'.repeat(300)")
    assert page.locator("#accounts .scroll").evaluate("table => table.scrollWidth <= table.clientWidth")
    page.reload()


def reconcile_and_close(page):
    click(page, "Reconcile")
    page.wait_for_load_state()
    page.evaluate(DROP, STATEMENT)
    see(page, "The statement names none of our accounts")
    page.select_option("select[name=account]", index=1)
    click(page, "Reconcile", "button")
    see(page, "99.84%")
    click(page, "Balancing energy")
    see(page, "1,000.00")
    page.get_by_role("button", name="Open a dispute").dblclick()
    see(page, "Dispute 1: Balancing energy")
    click(page, "Month")
    click(page, "Close the month…")
    click(page, "Close the month", "button")
    see(page, "February 2025 is closed")


def test_serve_says_why_it_cannot_start(tmp_path):
    where = ("--no-browser", "--store", tmp_path / "store")
    assert "is not a folder" in pjm_settle("serve", tmp_path / "absent", *where, status=1).stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert "Give another --port" in pjm_settle("serve", tmp_path, "--port", port, *where, status=1).stderr
    assert list(tmp_path.iterdir()) == []


def find_the_hour(page):
    report = hourly("report.csv", "Hour Start,Deviation MWh,RT LMP,Charge ($)", "2,30,60")
    report["buffer"] = report["buffer"].replace(b"02-14 09:00:00,2,30,60", b"02-14 09:00:00,2,530,1060")
    click(page, "Reconcile")
    with page.expect_file_chooser() as chooser:
        page.get_by_text("Choose statements").click()
    chooser.value.set_files([report])
    click(page, "Say how to read it")
    page.fill("[name='add.account']", "Retail")
    page.fill("[name='add.line_item']", "1205")
    click(page, "Save and reconcile", "button")
    see(page, "a difference was found in 1 of 672 amounts (price: 1)")
    click(page, "Balancing energy")
    page.locator(".chart .scatterlayer .trace").nth(5).wait_for(state="attached")
    see(page, "2025-02-14 09:00 EST")
