"""Answers to an analyst's questions, read from the store and returned as data. Nothing here prints.

explain     one line's arithmetic
diff        what changed between versions, and why
reconcile   PJM's statements against our lines
closing, disputing    the checks before a close, and a difference made into a dispute
published, hourly     a published table's rows, and the working behind many lines
tabular, frames       any of these as a table, for a file or a notebook
version_status, line_items, names, figures    what those share
"""
