"""`report`: settled days as one HTML page, from the store alone."""
