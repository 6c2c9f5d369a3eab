"""One line's arithmetic, read from what its version stored. No amount is worked out again from the inputs.

lines     finds the line, and has one of the modules below explain it
energy, reserves, contracts, make_whole, capacity, pools    one for each kind of line item
stored    a version's tables and the input rows behind them; `prices` adds why each price is what it is
working   what an explanation holds; `page` prints it
"""
