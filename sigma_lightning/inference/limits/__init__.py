"""CLs limits, from the likelihood of the scan in a form that pyhf can take over."""
