"""From the likelihoods to Z: each classifier's test, each window's verdict, and the whole scan."""
