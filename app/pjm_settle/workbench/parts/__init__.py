"""The parts that pages are built from. Their HTML is in templates/parts.html.

tables      tables that sort, filter, page and download, and `render`, which every view calls
addresses   makes links to other pages, and reads the month or days from this page's address
attention   lists the days that need attention, each with its cure
statements  keeps dropped statements, and lists the statements and balances
"""
