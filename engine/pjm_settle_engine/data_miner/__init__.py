"""The client for PJM's Data Miner 2, which downloads its feeds into an inputs folder."""
