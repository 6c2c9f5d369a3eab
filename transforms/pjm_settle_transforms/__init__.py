"""Private. Turns input files into the quantities and prices that dbt settles. It has no store and computes no dollars.

Read it in this order. Each entry imports only from those above it.

    basics/      the calendar, the market's terms, errors, and the list of doubts
    tables/      how an input table or a staged table is declared, and the tables that families share
    rulebook     the settings that choose between PJM's proposals
    days/        which row counts for each resource and period, and what a day has read and found
    portfolio/   the user's schedules, meters and bilaterals on a day
    pricing/     from published prices to final prices
    day          one operating day, as a family sees it
    families/    one module for each family of line items
    input_rows   the Arrow form of every input table
    day_doubts/  the doubts that look at a whole day
    prepare      takes one day through all of the above. Start here to follow a run
    study/       scores the methods that price a suspension
    reading/     turns files into the rows of input tables
"""
