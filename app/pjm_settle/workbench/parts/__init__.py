"""The parts that pages are built from. Their HTML is in templates/parts.html.

tables      tables that sort, filter, page and download, and `render`, which every view calls
addresses   makes links to other pages, and reads the month or days from this page's address
attention   lists the days that need attention, each with its cure
standing    says whether amounts are out of date, and under which rules they were made
forms       makes a form act only on the state that its page showed, and only once
rulebooks   names the rulebooks in use, and finds the one that a form chose
wording     rewords cures that name a command's options
statements  keeps dropped statements, and lists the statements and balances
periods     shows a statement in detail beside our side, as a table and a chart
entry_forms turns a `[[files]]` entry into a form's fields, and back
"""
