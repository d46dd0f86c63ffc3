"""Random spectra whose truth is known."""
