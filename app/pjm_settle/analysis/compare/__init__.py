"""Compares the same days under several rulebooks, for `compare` and the What-if page. Nothing is published.

results    what a comparison holds. Read this first
settling   settles the days under each rulebook, and fills in the results
rows       lays the results out for a file
"""
