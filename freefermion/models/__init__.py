"""What the Hamiltonian H is: the `Model` interface, chains, and the named families."""
