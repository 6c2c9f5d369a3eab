"""The workbench without a browser or worker processes: Flask's test client, and pages read as text and tables."""

import io
import re
from html.parser import HTMLParser

import jinja2
import openpyxl

from pjm_settle import workbook
from pjm_settle.workbench.app_state import AppState
from pjm_settle.workbench.application import create_app
from pjm_settle.workbench.background.worker import Job, attempt
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.rulebook import load_rulebook

TOKEN, PORT = "a-token", 8123
ORIGIN = f"http://127.0.0.1:{PORT}"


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


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.html, self.address = response.text, response.request.full_path
        self.tags, self.links, self.forms, self.tables = [], [], [], {}
        # Each form's hidden fields, by its action.
        self.hidden = {}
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
            self.hidden[self.forms[-1]] = {}
        elif tag == "input" and attributes.get("type") == "hidden" and self.forms:
            self.hidden[self.forms[-1]].setdefault(attributes["name"], []).append(attributes.get("value", ""))

    def handle_endtag(self, tag):
        if tag == "table":
            self._table = None
        elif tag in ("td", "th") and self._is_in_cell:
            self._table[-1][-1], self._is_in_cell = " ".join(self._table[-1][-1].split()), False
        elif tag == "a":
            self._link = None

    def handle_data(self, text):
        self._words.append(text)
        if self._is_in_cell:
            self._table[-1][-1] += text
        if self._link:
            self._link[0] += text

    def link(self, text):
        return next(address for label, address in self.links if label.strip() == text)

    def column(self, table, heading):
        """By the first cell of each row."""
        headings, *rows = self.tables[table]
        return {row[0]: row[headings.index(heading)] for row in rows}


class Visitor:
    def __init__(self, inputs, store):
        self.inputs, self.store = inputs, store
        place = AppState(inputs, Store(store, create=True), load_rulebook(), workbook, InThisProcess(), InThisProcess())
        self.app = create_app(place, TOKEN, PORT)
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
        """Sends the page's form whose action starts with `action`. A form that has no action goes to its own page."""
        forms = {address or page.address: hidden for address, hidden in page.hidden.items() if address or hidden}
        address = next(address for address in forms if address.startswith(action))
        return self.post(address, forms[address] | fields, status)

    def drop(self, files, address="/files", status=200):
        return self.post(address, {"files": [(io.BytesIO(content), name) for name, content in files.items()]}, status)

    def workbook(self, address):
        response = self.client.get(address)
        assert response.status_code == 200, response.text
        return openpyxl.load_workbook(io.BytesIO(response.data))
