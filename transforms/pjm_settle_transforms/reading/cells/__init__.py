"""Loads a sheet's cells into memory as exact numbers and coded text, and converts them to our units.

columns          `TextColumn` and `NumberColumn`, the two ways in which a column is held
remarks          `Remarks`, which collects the faults, marks and notes that each stage has about the rows
frame            `Frame`, a sheet's rows in memory. It never changes: a stage returns a new frame
loading          makes the frame from a sheet, by way of the next three modules. Start here
dropped_rows     drops the rows that hold no data, or that the user's entry does not keep
decimal_mark     decides whether 1,234 is a thousand and more, or one and a bit
price_units      converts prices and shares from units such as cents/kWh and %
power_units      converts kW, kWh and the like to MW, once each row's length is known
arrays           turns a frame's columns into the typed Arrow arrays of an input table
"""
