"""The workbench face: the web pages that `pjm-settle serve` opens. A page shows what `analysis` returns.

Each module imports only from those that are listed after it:

    server        starts the web server and its two worker processes
    application   builds the Flask application, with its error page
    menu          lists the pages
    pages/        a module for each page or small group of pages, with its HTML in templates/
    parts/        what pages are built from: tables, addresses, forms, and what is out of date or needs attention
    app_state     what all pages share: the inputs folder, the store, and the jobs that are running
    background/   does slow work, such as settling, outside the page's request
    editing/      changes the user's files, in steps that can be taken back
    guards        refuses requests from other sites and programs

To add a page, here one that lists the settled days:

1. Write `pages/days.py`. Every `PageTable` sorts, filters, pages and downloads without more code.

       pages = Blueprint("days", __name__)

       @pages.get("/days")
       def overview() -> Response:
           columns = [TableColumn("Day", lambda day: day, link=addresses.day)]
           return render("days.html", [PageTable("days", columns, app_state().store.days())])

2. Write `templates/days.html`. `templates/parts.html` has the macros, and static/ has the styles and scripts.

       {% extends "base.html" %}
       {% block title %}Days{% endblock %}
       {% block main %}<h1>Days</h1>{{ parts.listing(tables.days) }}{% endblock %}

3. Add `MenuEntry("Days", "days.overview", (days,))` to `MENU` in `menu.py`.

A view that raises `SettleError` shows the message on the error page. A view that shows an amount gives `render` a
`standing`. A view that changes something is a POST under `@acts_on`, which calls `app_state().notify` and returns
`addresses.go_to(...)`. Its form has `parts.shown`, and a case in tests/app/workbench/test_forms.py. `pages/disputes.py`
is a short example of both kinds.
"""
