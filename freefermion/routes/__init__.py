"""From a state and a block to entanglement energies.

A `Request` goes in, and `Levels` come out. Each route has a folder, and `choice` picks among them.
"""
