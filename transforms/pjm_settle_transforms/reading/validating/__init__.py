"""Checks built tables with pandera, and gives each bad row a fault. No row is dropped.

market_rules    the rules for a row that a table's declaration cannot hold
schemas         makes each table's pandera schema from its declaration
validation      applies the schemas
"""
