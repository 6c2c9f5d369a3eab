"""The words that every other folder uses. Nothing here imports anything heavy.

errors      the one exception that users see as a message
terms       markets, reserve products and kinds of resource
calendar    operating days and five-minute intervals
phrases     how messages write counts, lists and numbers
doubts      every doubt, with its cause and cure. A new doubt is declared here
acceptance  the entries of pjm-settle.toml that accept a doubt
"""
