"""Builds input tables from a frame, and marks the rows that the file's unused columns cast doubt on.

declared_tables    builds any table from its declaration alone. Most layouts need nothing more. Start here
channels           builds a meter's two channels, beside the other quantities of its file
lmps               builds LMPs, and tells their market and feed
pjm_feeds          builds PJM's other feeds that need code of their own. `BUILDERS` lists every such layout
ignored_columns    marks the rows whose amounts an unused column might change, with the help of the next two
flag_columns       reads columns of quality, status and direction
auction_periods    compares an FTR's term with the period of its auction
description        says in words how a table was read
"""
