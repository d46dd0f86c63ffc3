"""The events that the benchmarks measure on."""
