"""The user's own side of a day: resources, contracts, reserve awards, offers and commitments."""
