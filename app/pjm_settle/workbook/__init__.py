"""The workbook face: the xlsx file that a user sends to PJM with a dispute.

contents   chooses the sheets, and what each holds
cover      lays out the first sheet
"""

from pjm_settle.workbook.contents import write_dispute, write_reconciliation

__all__ = ["write_dispute", "write_reconciliation"]
