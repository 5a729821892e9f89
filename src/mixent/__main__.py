"""`python -m mixent` is the `mixent` command."""

from mixent.cli import main

if __name__ == "__main__":
    main()
