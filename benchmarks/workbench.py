"""Times every page on a large month, and settling one corrected small day, against the release's one-day `run`.

    python benchmarks/workbench.py [--resources 1000] [--days 31] [--inputs FOLDER]

With --inputs, it copies a month that make_inputs.py has written. Exits with 1 if a target is missed.
"""

import argparse
import html
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

import httpx
from commands import COMMAND, afresh, day, generate, lines, missed, released, run, show, store_of, subset
from measuring import ROUNDS, in_turns

MONTH, ACCOUNT = f"{day(0):%Y-%m}", "ACCOUNT0"


@contextmanager
def serving(inputs: Path) -> Iterator[httpx.Client]:
    command = [COMMAND, "serve", str(inputs), "--no-browser", "--store", str(store_of(inputs))]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            address = httpx.URL(server.stdout.readline().strip())
            hooks = {"response": [lambda response: response.is_error and response.raise_for_status()]}
            with httpx.Client(
                base_url=address.copy_with(query=None), follow_redirects=True, trust_env=False, event_hooks=hooks
            ) as browser:
                browser.timeout = 600
                browser.get(address)
                yield browser
        finally:
            server.terminate()


def finished(browser: httpx.Client, page: httpx.Response) -> httpx.Response:
    """The page once nothing on it is waiting for a worker, as the browser's script would fetch it."""
    while waiting := re.search(r'data-job="([^"]*)"', page.text):
        while browser.get(waiting[1]).json()["running"]:
            pass
        page = browser.get(page.url)
    return page


def link(page: httpx.Response, start: str) -> str:
    return html.unescape(re.search(rf'(?:href|action)="({re.escape(start)}[^"]*)"', page.text)[1])


def correction(version: int) -> bytes:
    """One reading of the first day, 1 MW higher each time."""
    header = "datetime_beginning_ept,resource_id,meter_mw,minutes,version"
    return f"{header}\n{day(0)} 12:00,R0,{100 + version},5,{version}\n".encode()


def correct_and_settle(browser: httpx.Client, version: int) -> float:
    """Seconds from the click on Settle until the page shows the new version."""
    finished(browser, browser.post("/files", files={"files": (f"correction-{version}.csv", correction(version))}))
    began = time.perf_counter()
    page = finished(browser, browser.post("/settle", data={"day": str(day(0))}))
    seconds = time.perf_counter() - began
    if f"{version}, new" not in page.text:
        sys.exit(f"The correction did not give version {version}:\n{page.text}")
    return seconds


def statement(store: Path) -> bytes:
    """One account's month, with one amount wrong."""
    amounts: dict[str, Decimal] = {"balancing_energy": Decimal(1000)}
    for (_, account, _, item), amount in lines(store).items():
        if account == ACCOUNT:
            amounts[item] = amounts.get(item, 0) + amount
    rows = [f"{MONTH},{ACCOUNT},{item},{amount}\n" for item, amount in amounts.items()]
    return "".join(["month,account,line_item,amount\n", *rows]).encode()


def every_page(browser: httpx.Client, store: Path, length: int) -> dict[str, str]:
    """Corrects a day, disputes an amount and compares rulebooks, so that every page has something to show."""
    correct_and_settle(browser, 2)
    uploaded = browser.post("/reconcile", files={"files": ("bill.csv", statement(store))})
    finished(browser, uploaded)
    began = time.perf_counter()
    reconciled = finished(browser, browser.get(f"{uploaded.url}&through={day(length - 1)}"))
    print(f"Reconciling one account's month, with its progress on the page: {time.perf_counter() - began:.2f} s")
    difference = browser.get(link(reconciled, "/reconcile/amount"))
    dispute = browser.post(link(difference, "/reconcile/dispute"))
    compared = finished(
        browser, browser.post("/what-if", data={"from": str(day(0)), "baseline": "2022", "rules": "2021-06"})
    )
    line = f"month={MONTH}&account={ACCOUNT}&item=balancing_energy"
    explanation = f"/explain?day={day(0)}&account={ACCOUNT}&position=R0&item=balancing_energy"
    return {
        "Month": "/",
        "A day": f"/day/{day(0)}",
        "Close": f"/close?month={MONTH}",
        "Drill-down, by account": "/lines",
        "Drill-down, by line item": f"/lines?account={ACCOUNT}",
        "Drill-down, by day": f"/lines?{line}",
        "Drill-down, by position": f"/lines?{line}&day={day(0)}",
        "Drill-down, every position, sorted": "/lines?by=position&lines.sort=-4",
        "Explanation": explanation,
        "Explanation, each five minutes": f"{explanation}&intervals=1",
        "Input rows": link(browser.get(explanation), "/input-rows"),
        "Files": "/files",
        "One file": f"/files/file?file=generator_meter_{day(0)}.csv",
        "A file's layout": f"/files/layout?file=generator_meter_{day(0)}.csv",
        "Resources": "/resources",
        "A resource's form": "/resources/edit",
        "Settle": "/settle",
        "Reconcile": str(reconciled.url),
        "A difference": str(difference.url),
        "Disputes": "/disputes",
        "A dispute": str(dispute.url),
        "Changes": "/changes",
        "Two versions": f"/changes/{day(0)}",
        "What-if": "/what-if",
        "A comparison": str(compared.url),
    }


def pages(inputs: Path, work: Path, length: int) -> None:
    (one_day,) = in_turns(afresh(subset(inputs, work / "one-day", [day(0)]), 1, released()))
    run(inputs, store_of(inputs), day(0), day(length - 1))
    with serving(inputs) as browser:
        addresses = every_page(browser, store_of(inputs), length)
        # So that no page is timed while it only says that it is waiting.
        for name in ("Month", "Files", "Reconcile"):
            finished(browser, browser.get(addresses[name]))
        for name, address in addresses.items():
            seconds = statistics.median(browser.get(address).elapsed.total_seconds() for _ in range(ROUNDS))
            show(f"Page: {name} / the release's day", seconds, one_day.seconds, "s", 0.1)


def small_day(work: Path) -> None:
    inputs = generate(work / "small", 10, 10, 1)
    (one_day,) = in_turns(afresh(inputs, 1, released()))
    afresh(inputs, 1)(0)
    with serving(inputs) as browser:
        seconds = statistics.median(correct_and_settle(browser, version) for version in range(2, 2 + ROUNDS))
    run(inputs, work / "by-command", day(0))
    if lines(store_of(inputs)) != lines(work / "by-command"):
        sys.exit("The workbench and `run` settled the corrected day to different lines.")
    show("Settling a corrected small day on the page / the release's", seconds, one_day.seconds, "s", 0.333)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--resources", type=int, default=1000)
    parser.add_argument("--days", type=int, default=31)
    parser.add_argument("--inputs", type=Path)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        small_day(Path(scratch))
        month = Path(scratch) / "inputs"
        if asked.inputs:
            subset(asked.inputs, month, [day(n) for n in range(asked.days)])
        else:
            generate(month, asked.resources, asked.resources, asked.days)
        pages(month, Path(scratch), asked.days)
    sys.exit(1 if missed else 0)
