"""A statement against our lines.

mapping   PJM's line numbers, as our line items
matching  the statement's amounts beside ours, at the statement's own grain
causes    what may lie behind each difference
page      the result as text; `workbook` writes it to a file
"""
