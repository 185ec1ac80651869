"""The resolvent route in python-flint. Each file is the twin of the one of its name above."""
