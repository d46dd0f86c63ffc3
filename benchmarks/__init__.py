"""The measurements behind docs/results.md and docs/paper-comparison.md. README.md says how to run them."""
