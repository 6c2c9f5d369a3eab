"""The workbench without a browser or worker processes: Flask's test client, and pages read as text and tables."""

import html
import io
import re
from html.parser import HTMLParser

import jinja2
import openpyxl

from pjm_settle import workbook
from pjm_settle.workbench.app_state import AppState
from pjm_settle.workbench.application import create_app
from pjm_settle.workbench.background.worker import Job, attempt
from pjm_settle.workbench.editing.steps import NOTE
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.rulebook import load_rulebook

TOKEN, PORT = "a-token", 8123
ORIGIN = f"http://127.0.0.1:{PORT}"
STALE = "since this page was shown, so nothing was recorded"
TWICE = "That form was sent twice, and was acted on once."


def files_of(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name != NOTE]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class CompiledTemplates(jinja2.BytecodeCache):
    """Lets every test's application use the templates that the first one compiled."""

    def __init__(self):
        self._compiled = {}

    def load_bytecode(self, bucket):
        bucket.code = self._compiled.get(bucket.key)

    def dump_bytecode(self, bucket):
        self._compiled[bucket.key] = bucket.code


TEMPLATES = CompiledTemplates()


class InThisProcess:
    def submit(self, task):
        job = Job(task)
        job.result, job.error = attempt(task, lambda _: None)
        job.ended.set()
        return job


class Idle:
    """A settler that does no job. With `is_stuck`, each seems to run until the test ends it."""

    def __init__(self, is_stuck=False):
        self._is_stuck = is_stuck

    def submit(self, task):
        job = Job(task, error="Not done.")
        if not self._is_stuck:
            job.ended.set()
        return job


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.html, self.address = response.text, response.request.full_path
        self.tags, self.links, self.forms, self.tables = [], [], [], {}
        # What a browser would send of each form as it is drawn, and the form's action.
        self.filled, self._select = [], None
        self._words, self._table, self._is_in_cell, self._link = [], None, False, None
        self.feed(self.html)
        self.text = " ".join(" ".join(self._words).split())

    def handle_starttag(self, tag, pairs):
        attributes = dict(pairs)
        self.tags.append((tag, attributes))
        if attributes.get("class", "").startswith("listing"):
            self._table = self.tables[attributes["id"]] = []
        elif tag == "tr" and self._table is not None:
            self._table.append([])
        elif tag in ("td", "th") and self._table:
            self._table[-1].append("")
            self._is_in_cell = True
        elif tag == "a":
            self._link = ["", attributes["href"]]
            self.links.append(self._link)
        elif tag == "form":
            self.forms.append(attributes.get("action"))
            self.filled.append((self.forms[-1], {}))
        elif tag in ("input", "select", "option") and self.filled:
            self._fill(tag, attributes, self.filled[-1][1])

    def _fill(self, tag, attributes, fields):
        if tag == "select":
            self._select = fields[attributes["name"]] = []
        elif tag == "option":
            if self._select is not None and (not self._select or "selected" in attributes):
                self._select[:] = [attributes["value"]]
        elif attributes.get("type") not in ("checkbox", "file") or "checked" in attributes:
            unset = "on" if "checked" in attributes else ""
            fields.setdefault(attributes["name"], []).append(attributes.get("value", unset))

    def handle_endtag(self, tag):
        if tag == "table":
            self._table = None
        elif tag in ("td", "th") and self._is_in_cell:
            self._table[-1][-1], self._is_in_cell = " ".join(self._table[-1][-1].split()), False
        elif tag == "a":
            self._link = None
        elif tag == "select":
            self._select = None

    def handle_data(self, text):
        self._words.append(text)
        if self._is_in_cell:
            self._table[-1][-1] += text
        if self._link:
            self._link[0] += text

    def link(self, text):
        return next(address for label, address in self.links if label.strip() == text)

    def form(self, action):
        """The address and fields of the first posted form whose action starts so. With no action, it is the page's."""
        forms = [((address or self.address).partition("#")[0], fields) for address, fields in self.filled]
        return next(form for form in forms if form[0].startswith(action) and "ticket" in form[1])

    def part(self, name):
        """The text of the section or choice that has this id."""
        found = re.search(
            rf'<(section|div) [^>]*id="{name}"[^>]*>(.*?)(<div class="choice"|</section>|</form>)', self.html, re.S
        )
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", found[2])).split())

    def column(self, table, heading):
        """By the first cell of each row."""
        headings, *rows = self.tables[table]
        return {row[0]: row[headings.index(heading)] for row in rows}


class Visitor:
    def __init__(self, inputs, store, settler=None, rules=None):
        self.inputs, self.store = inputs, store
        workers = settler or InThisProcess(), InThisProcess()
        self.state = AppState(inputs, Store(store, create=True), rules or load_rulebook(), workbook, *workers)
        self.app = create_app(self.state, TOKEN, PORT)
        self.app.jinja_env.bytecode_cache = TEMPLATES
        self.app.config["SERVER_NAME"] = f"127.0.0.1:{PORT}"
        self.client = self.app.test_client()
        self.client.set_cookie(f"pjm-settle-{PORT}", TOKEN, domain="127.0.0.1")

    def _page(self, response, status):
        while job := re.search(r'data-job="([^"]*)"', response.text):
            if not self.client.get(job[1]).json["running"]:
                response = self.client.get(response.request.full_path)
        page = Page(response)
        assert response.status_code == status, page.text
        return page

    def get(self, address, status=200, **query):
        response = self.client.get(address.partition("#")[0], query_string=query or None, follow_redirects=True)
        return self._page(response, status)

    def post(self, address, fields=None, status=200):
        response = self.client.post(address, data=fields, headers={"Origin": ORIGIN}, follow_redirects=True)
        return self._page(response, status)

    def send(self, page, action, status=200, **fields):
        """Sends one of the page's forms, with some fields changed."""
        address, filled = page.form(action)
        return self.post(address, filled | fields, status)

    def drop(self, files, address="/files", status=200):
        return self.post(address, {"files": [(io.BytesIO(content), name) for name, content in files.items()]}, status)

    def workbook(self, address):
        response = self.client.get(address)
        assert response.status_code == 200, response.text
        return openpyxl.load_workbook(io.BytesIO(response.data))
