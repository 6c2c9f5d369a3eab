"""Works out the user's own MW on a day, which several families share.

channels    nets a meter's two channels into one reading
shaping     spreads a generator's hourly reading over its intervals, by its telemetry
meters      adds up each resource's readings, from the user's files or PJM's metered load
quantities  gives each resource's day-ahead and real-time MW as the rules settle them
bilaterals  gives each bilateral contract's hours
"""
