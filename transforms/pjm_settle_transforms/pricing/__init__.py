"""Turns published prices into the final prices that settle.

products      energy, reserves and regulation, and how the circuit breaker caps each
timeline      finds the suspension events in the real-time prices
breaker       finds when the circuit breaker is active
history       keeps the timeline and the breakers, which all days of a run share
published     reads a day's published prices
day_ahead     prices the day-ahead market; `real_time` fills real-time gaps and events
supply_curve  clears a long suspension on the stack of offers
market        chooses each event's method, and prices one product in both markets
needs         collects the prices that families ask for
day_prices    prices all of those needs once; `staging` hands the result to dbt
"""
