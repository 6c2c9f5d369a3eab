"""Facts about stored versions that several analyses need. The modules can be read in any order.

totals           totals by account
version_status   whether a version is the latest, stale or in doubt
events           the suspensions and breaker periods that charts shade
line_items       finds a line item by its name or PJM's number
names            checks an account's name, and labels nodes
"""
