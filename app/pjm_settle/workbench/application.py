"""Builds the Flask application: its guards, its pages, its styles and scripts, and its error page."""

from pathlib import Path

from flask import Flask, Response, abort, render_template, request, send_file
from werkzeug.exceptions import HTTPException

from pjm_settle.presentation import theme
from pjm_settle.workbench.app_state import AppState
from pjm_settle.workbench.background.worker import describe_error
from pjm_settle.workbench.guards import Guards
from pjm_settle.workbench.menu import MENU
from pjm_settle.workbench.parts import addresses, forms, standing, tables, wording
from pjm_settle_engine.month_end.records import OutOfDate
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading import limits

# An upload may hold the largest input file, with room for the form around it.
MOST_UPLOAD_BYTES = limits.FILE_BYTES + limits.MIB
_MOST_FILES_AT_ONCE = 1000
_OWN = Path(__file__).parent / "static"
_ASSETS = {path.name: path for path in (*_OWN.iterdir(), theme.FOLDER / "theme.css", theme.FOLDER / "charts.js")}
_ASSETS["plotly.js"] = theme.PLOTLY
# The media types are listed here because on Windows Python reads them from the registry, where they are often wrong.
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HTTP_MESSAGES = {
    400: "This address lacks something that the page needs. The link may be cut short.",
    404: "There is no such page. The link may be cut short.",
    405: "That address belongs to a button, and is not a page.",
    413: f"That is too much at once. Drop up to {_MOST_FILES_AT_ONCE:,} files, of {limits.size(limits.FILE_BYTES)} "
    "in all, at a time.",
}


def create_app(app_state: AppState, token: str, port: int) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config.update(MAX_CONTENT_LENGTH=MOST_UPLOAD_BYTES, MAX_FORM_PARTS=_MOST_FILES_AT_ONCE)
    app.extensions["app_state"] = app_state
    Guards(token, port).protect(app)
    app.before_request(standing.note_the_run)
    for entry in MENU:
        for module in entry.modules:
            app.register_blueprint(module.pages)
    app.add_url_rule("/assets/<name>", "asset", _asset)
    app.register_error_handler(Exception, _error_page)
    theme.set_up(app.jinja_env)
    app.jinja_env.filters["worded"] = wording.in_page_words
    app.jinja_env.globals |= {
        "ticket": forms.ticket,
        "app_state": app_state,
        "menu": MENU,
        "to": addresses,
        "here": tables.here,
        "arguments_but": tables.arguments_but,
    }
    return app


def warm_up(app: Flask) -> None:
    """Imports pandas and compiles the templates, so that the first visit to a page is quick."""
    import pandas  # noqa: F401  (pyarrow and DuckDB import it at their first conversion)

    for name in app.jinja_env.list_templates():
        app.jinja_env.get_template(name)


def _asset(name: str) -> Response:
    if name not in _ASSETS:
        abort(404)
    return send_file(_ASSETS[name], _TYPES[Path(name).suffix])


def _error_page(error: Exception) -> Response | tuple[str, int]:
    if not isinstance(error, HTTPException):
        status, message = 400 if isinstance(error, SettleError) else 500, describe_error(error)
    elif error.code == 403:
        # A refused request gets plain text, because the error page names the user's folders.
        return Response(error.description, 403, mimetype="text/plain")
    else:
        status = error.code or 500
        # Use the words that a view gave to `abort`, if it gave any. Flask's own descriptions are not shown.
        message = vars(error).get("description") or _HTTP_MESSAGES.get(status, error.name)
    # The guards have made sure that a form's referrer is one of our own pages.
    stale_page = request.referrer if isinstance(error, OutOfDate) else None
    page = render_template("error.html", message=message, is_write=request.method == "POST", stale_page=stale_page)
    return page, status
