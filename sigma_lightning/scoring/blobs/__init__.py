"""The Gaussian blobs, which learn a compact excess, and the box searches that start them."""
