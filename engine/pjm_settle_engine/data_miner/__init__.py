"""Downloads feeds from PJM's Data Miner 2 into an inputs folder. Read `pull` first: it calls the others.

needs      works out which nodes and load areas the inputs folder needs
pull       brings the folder up to date for a range of days
holdings   tells what the folder already holds, and what must be asked for again
day_files  keeps one file for each feed and day; `layout` writes its CSV
download   gets every row of a feed for a stretch of time
client     makes one request, within the rate limit
feeds      declares each feed
awaited    finds the days of a store that still wait for a feed
"""
