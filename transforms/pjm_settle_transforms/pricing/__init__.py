"""From published prices to the prices that settle: events, gaps, the supply curve and the breaker."""
