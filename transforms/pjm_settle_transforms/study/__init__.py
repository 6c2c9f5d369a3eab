"""Repeats PJM's study of how well each method fills a suspension. `node_prices` reads, and `scenarios` scores."""
