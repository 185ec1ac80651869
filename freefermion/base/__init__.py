"""What every layer needs: argument checks, blocks, limits, array types and the warning."""
