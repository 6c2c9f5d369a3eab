"""Declares tables, and works on their columns. A table that only one family uses is declared in that family.

declarations      the classes with which an input table and its columns are declared
market_tables     the input tables of prices, offers, load and suspensions
portfolio_tables  the input tables of resources, their MW and bilaterals
staged_tables     the tables of final prices and events that a day hands to dbt
columns           converts between Arrow columns and NumPy arrays. Only this module imports anything heavy
"""
