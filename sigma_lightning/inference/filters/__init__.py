"""The search of all of a window's events for an excess that is compact in the features."""
