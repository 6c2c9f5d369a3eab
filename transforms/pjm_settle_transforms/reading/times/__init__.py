"""Places each row in time: which interval it starts in, and how many minutes it covers.

An interval is a count of five-minute steps since 1970 in UTC. A series is the rows of one resource or one node.

    zones              converts between intervals and the clock of any time zone
    row_order          tells from the order of rows what their stamps leave open, such as the pass of a repeated hour
    date_cells         parses one column of dates, stamps or hours ending
    clock_columns      joins a column of dates with a column of times of day
    wide_rows          turns a row that holds a whole day, or several nodes, into a row for each value
    row_times          merges all of a file's time columns into one stamp for each row. Start here
    guessed_lengths    tells how long rows are from the steps between their stamps
    timed_rows         gives the rows of one table their start and length
    cross_checks       marks the rows whose time disagrees with something else that the file says
"""
