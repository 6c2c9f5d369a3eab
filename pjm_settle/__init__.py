"""Shadow settlement for the PJM power market."""
