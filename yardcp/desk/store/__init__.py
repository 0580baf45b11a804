"""The desk's one file, and what its entries come to."""
