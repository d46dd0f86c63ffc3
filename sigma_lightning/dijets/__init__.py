"""All that knows of jets and TeV: the LHCO columns and downloads, the toy, and clustering."""
