"""Many results at once: profiles and sweeps, their journal, and where they run."""
