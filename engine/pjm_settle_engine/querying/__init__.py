"""Reads a store's published tables with SQL.

exports            lists the tables, and the order of each one's rows
line_items         builds the table `line_items` from the families' declarations
balances           builds the table `balances` from the kept statements and the latest lines
position_results   builds the table `position_results` from each position's intervals and lines
views              gives the SQL for any table over chosen versions. Most readers start here
user_queries       runs a user's own SELECT, which may read the store and nothing else
"""
