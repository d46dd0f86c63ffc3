"""Running a fit, and the run folder that it writes."""
