"""All that knows of jets and TeV: the LHCO columns, the toy, and clustering."""
