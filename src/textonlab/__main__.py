"""`python -m textonlab`."""

from textonlab.cli import main

if __name__ == "__main__":
    main()
