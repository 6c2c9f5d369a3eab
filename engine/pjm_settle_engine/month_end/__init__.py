"""What a store records besides its days: the closes of months, and disputes. Imports nothing heavy.

periods    the days that a bill covers
 records    numbered, sealed records that are added and never changed
 closes     which versions stood when a month was booked
 disputes   differences that were taken up with PJM, and each change to them
 tables     gives closes and disputes as published tables
 verifying  checks the records for `verify`
"""
