"""Which Gaussian state is meant: the `GaussianState` interface, and the eigenstates of a model."""
