"""Run the command as ``python -m manybody``."""

from manybody.cli import main

if __name__ == "__main__":
    main()
