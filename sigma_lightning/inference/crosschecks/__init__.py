"""The statistics of `crosscheck`: what a review committee asks of a scan, each with a criterion."""
