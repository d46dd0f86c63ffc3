"""The search that simulated signals guide: their grid, the classifier, the test, and the parameters."""
