"""The built-in classifiers, and the adapters for others. Each is a `Classifier`."""
