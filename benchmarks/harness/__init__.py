"""What every benchmark shares: running units, summarising and storing them, and writing and comparing tables."""
