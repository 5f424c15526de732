"""`python -m wattfolio` is the `wattfolio` command."""

from wattfolio.cli import main

if __name__ == "__main__":
    main()
