"""What a store records besides its days: the closes of months, and disputes. Imports nothing heavy.

periods     the days that a bill covers
records     numbered, sealed records that are only ever added to
closes      which versions stood when a month was booked
disputes    differences taken up with PJM, and each change to one
tables      both as published tables; `verifying` checks them
"""
