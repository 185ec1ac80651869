"""What is measured in an exact state, from the definitions."""
