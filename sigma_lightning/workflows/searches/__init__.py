"""The commands that search one run's data: evaluate, scan, inject and demo."""
