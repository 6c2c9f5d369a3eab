"""Reads statements: the amounts that PJM billed, which `reconcile` compares with ours. They are not inputs to a run.

any_layout    tells which of the two layouts a file has, and reads it. Start here
pjm_layout    reads PJM's own monthly or weekly statement
own_layout    reads a plain table of amounts, and brings its wide forms to one amount a row. It hands the rows to:
    billed_rows   for an amount by day or month. It also defines `StatementRow`, which both give
    detail        for an amount by the hour or by five minutes
"""
