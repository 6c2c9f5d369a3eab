"""What a store records besides its days: closes, PJM's statements, and disputes. Imports nothing heavy.

periods      the days that a bill covers
records      numbered, sealed records that are added and never changed
closes       which versions stood when a month was booked
statements   PJM's monthly statements, which are kept for the balance with PJM
mapping      which of our line items a statement's line stands for
disputes     differences that were taken up with PJM, and each change to them
tables       declares the published tables `closes`, `disputes` and `balances`
verifying    checks the records for `verify`
"""
