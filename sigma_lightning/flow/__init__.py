"""The density p(x given m) of the features at a mass, as a flow: its coordinates, network, training and solvers."""
