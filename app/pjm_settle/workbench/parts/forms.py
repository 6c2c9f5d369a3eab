"""Makes every form act only on the state that its page showed, and only once.

A view that changes something says what its form rests on, with `@acts_on`. The page sends a mark of that state in the
hidden field `shown`, and its own `ticket`. In a template, `parts.shown(mark)` writes both.
"""

import hashlib
import secrets
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

from flask import Response, g, request

from pjm_settle.workbench.app_state import Notice, app_state
from pjm_settle.workbench.editing import steps
from pjm_settle.workbench.editing.steps import Step
from pjm_settle.workbench.parts import addresses
from pjm_settle_engine.month_end.records import OutOfDate
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading import limits

View = Callable[..., Response]


class Basis(NamedTuple):
    """Some state that a form rests on."""

    # Begins the sentence that refuses a stale form: "The files have changed".
    what_changed: str
    # Gives the state's mark as it is now. It takes the arguments of the view.
    mark: Callable[..., object]


FILES = Basis("The files have changed", lambda **_: app_state().files_mark())


def acts_on(*bases: Basis, takes_scripts: bool = False) -> Callable[[View], View]:
    """Guards a POST view. A form that is sent again goes where it went the first time, and does nothing more.

    `takes_scripts` is for the released addresses. A script may post their released fields with no `ticket`, and then
    acts on whatever it finds, as a command does.
    """

    def guard(view: View) -> View:
        @wraps(view)
        def guarded(**arguments: Any) -> Response:
            app, sent = app_state(), _digest() if "ticket" in request.form else None
            if sent is None and not takes_scripts:
                raise SettleError("This address takes only the form on its page. Open the page, and send it there.")
            with app.acting:
                if sent in app.answers:
                    app.notify("That form was sent twice, and was acted on once.")
                    return addresses.go_to(app.answers[sent])
                if sent or "shown" in request.form:
                    _require_as_shown(bases, arguments)
                response = view(**arguments)
                if sent and response.status_code == 303:
                    app.answers[sent] = response.location
                return response

        vars(guarded)["bases"] = bases
        return guarded

    return guard


def _require_as_shown(bases: tuple[Basis, ...], arguments: dict[str, Any]) -> None:
    marks = request.form.getlist("shown")
    for n, basis in enumerate(bases):
        if marks[n : n + 1] != [str(basis.mark(**arguments))]:
            raise OutOfDate(basis.what_changed)


def _digest() -> str:
    """Hashes all that was sent, so that another form of the same page, or other words in this one, is not a repeat."""
    hashed = hashlib.sha256(repr((request.full_path, sorted(request.form.items(multi=True)))).encode())
    for _, file in request.files.items(multi=True):
        hashed.update(repr(file.filename).encode())
        while block := file.stream.read(limits.MIB):
            hashed.update(block)
        file.stream.seek(0)
    return hashed.hexdigest()


def ticket() -> str:
    """Gives the text that tells this drawing of a page from every other."""
    return g.setdefault("ticket", secrets.token_hex(8))


def shown() -> str | None:
    """Gives the form's first mark. The store checks it again as it writes, because a command may write meanwhile."""
    return request.form.get("shown")


def take_step(step: Step, *remarks: str) -> None:
    """Changes the input files, and tells the user so, with the way back."""
    app = app_state()
    taken = steps.take(app.inputs, step)
    app.notices.append(Notice(" ".join([f"{step.words}.", *remarks]), "done", taken.stamp))
