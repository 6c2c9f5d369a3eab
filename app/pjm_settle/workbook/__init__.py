"""The workbook that is sent to PJM with a dispute. It holds the disputed account's PJM lines, and nothing else of ours.

contents   which sheets it has, and what each holds
sheets     how they look
"""

from pjm_settle.workbook.contents import write_dispute, write_reconciliation

__all__ = ["write_dispute", "write_reconciliation"]
