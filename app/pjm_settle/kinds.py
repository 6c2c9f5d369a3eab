"""The name and colour of each kind of money, the same in every table and chart."""

from pjm_settle_engine.store.tables import LINE_ITEMS

KINDS = tuple(dict.fromkeys(LINE_ITEMS.values()))
HEADINGS = {kind: kind.replace("_", "-").capitalize() for kind in (*KINDS, "net")}
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = dict(zip(KINDS, ("#0072b2", "#56b4e9", "#009e73", "#e69f00", "#cc79a7"), strict=True))
