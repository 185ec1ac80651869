"""The public questions, a file for each."""
