"""Raises the doubts that need a whole prepared day. `prepare` calls each of the first five.

   missing_mw      a resource, a schedule or some hours that seem to be missing
    shapes          running totals, zeros that were never read, and a reversed sign
    sizes           MW that are far too large or too small
    names           one account under two spellings, or two positions under one id
    outdated_rules  a line item whose rule PJM has since changed
    earlier_days    gives the MW of the days before as evidence; `mw_evidence` words it

A doubt about one family's own rows is raised in that family. Every doubt is declared in `basics/doubts.py`.
"""
