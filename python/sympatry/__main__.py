"""`python -m sympatry`."""

from sympatry.cli import main

if __name__ == "__main__":
    main()
