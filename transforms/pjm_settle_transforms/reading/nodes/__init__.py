"""Lets a file give a pricing node by name in place of its id.

Files are read one at a time, and the id for a name may stand in another file. So it takes two steps:

    node_names     while a file is read, gives each name a negative code that stands in for the id
    node_lookup    once the whole folder has been read, replaces the codes with ids
"""
