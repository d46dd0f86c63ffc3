"""What the full tier measures beneath the public API.

The benchmarks import these modules only inside the functions that need them. So the quick tier runs on any version of
the package that has the public API.
"""
