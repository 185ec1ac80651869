"""Which Gaussian state is meant: the `GaussianState` interface, and each kind of state."""
