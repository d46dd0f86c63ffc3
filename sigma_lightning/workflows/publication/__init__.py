"""From a scan to a paper: calibration, limits, stored scores and the hand-over."""
