"""What analysis returns, as text for a terminal. Nothing here reads the store or works out an amount."""
