"""Small helpers that every other folder of the app may use. Nothing here reads a store. Imports nothing heavy.

figures          rounds numbers, and writes dollars
text             makes users' text safe to print, and writes times
family_display   the titles, colours and order of families and line items
failures         explains a full disk or a lack of memory
process          tunes a new process for speed
"""
