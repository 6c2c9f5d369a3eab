"""Private. The numba loops, which work on plain arrays and know nothing of tables.

jit           compiles a kernel once, and keeps its machine code between runs
decimals      parses decimal text to scaled integers, exactly
gaps          finds suspension events, and the price that each short gap carries
breaker       counts towards the circuit breaker's trip and release
shaping       spreads an hourly meter reading over its twelve intervals
supply_stack  clears the aggregate supply curve
"""
