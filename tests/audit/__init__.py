"""Hold every quantity to its stated error on random problems, and follow every remedy.

python -m tests.audit 10000     # prints the outcome that docs/accuracy.md states
"""
