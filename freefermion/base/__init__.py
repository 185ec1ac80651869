"""What every layer needs: argument checks, limits, the warning, and how work is run and shown."""
