"""What H is: the `Model` interface, chains, rings, lattices, and the named families."""
