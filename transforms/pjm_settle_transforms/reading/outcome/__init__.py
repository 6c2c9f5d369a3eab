"""What reading gives back, whether it goes well or badly.

    contents       `ReadFile`: the tables that one file gave, and how they were read
    problems       what stops a whole file, member or sheet
    faults         what is wrong with single rows, which stay in their table and refuse only the days that use them
    reply_pages    finds the pages that are missing from a saved Data Miner reply

All but `faults` import nothing heavy.
"""
