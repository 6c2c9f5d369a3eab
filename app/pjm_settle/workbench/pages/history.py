"""The History page: every change that the workbench made to the input files, each with the way back."""

from flask import Blueprint, Response, request, url_for

from pjm_settle.basics.text import eastern
from pjm_settle.workbench.app_state import app_state
from pjm_settle.workbench.editing import file_steps, steps
from pjm_settle.workbench.pages.files import confirmation
from pjm_settle.workbench.parts import addresses
from pjm_settle.workbench.parts.forms import FILES, acts_on, take_step
from pjm_settle.workbench.parts.tables import PageTable, TableColumn, render
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some

pages = Blueprint("history", __name__)


@pages.get("/files/history")
def overview() -> Response:
    columns = [
        TableColumn("When", lambda step: step.at),
        TableColumn("What was done", lambda step: step.words, "prose"),
        TableColumn("Earlier copies of", lambda step: some(step.kept, 5), "name", is_detail=True),
        TableColumn("Way back", lambda _: "Take it back", link=lambda step: url_for(".take_back", step=step.stamp)),
    ]
    nothing = "No file has been added, changed or taken out here yet."
    return render("history.html", [PageTable("steps", columns, steps.history(app_state().inputs), nothing)])


@pages.get("/files/take-back")
def before_taking_back() -> Response:
    app = app_state()
    mark, taken = app.files_mark(), steps.taken_step(app.inputs, request.args["step"])
    step = file_steps.taking_back(app.inputs, taken)
    if not step.contents:
        raise SettleError("The files that this step added have been taken out already, so there is nothing to do.")
    remarks = [f"At {eastern(taken.at)}: {taken.words}."]
    for words, names in (("This puts back the earlier", taken.kept), ("This takes out", taken.added)):
        if names := [name for name in names if name in step.files]:
            remarks.append(f"{words} {some(names, 10)}.")
    later = [other for other in steps.history(app.inputs) if other.stamp > taken.stamp]
    if undone := [other.words for other in later if step.files.keys() & {*other.kept, *other.added}]:
        remarks.append("\n".join(["These later changes to the same files are undone too:", *undone[:10]]))
    return confirmation(step, mark, "Take a step back", remarks, "Take it back", {"step": taken.stamp})


@pages.post("/files/take-back")
@acts_on(FILES)
def take_back() -> Response:
    inputs = app_state().inputs
    take_step(file_steps.taking_back(inputs, steps.taken_step(inputs, request.form["step"])))
    return addresses.go_to(url_for("files.overview"))
