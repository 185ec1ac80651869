"""Run the command as ``python -m freefermion``."""

from freefermion.cli import main

if __name__ == "__main__":
    main()
