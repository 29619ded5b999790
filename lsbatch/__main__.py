"""`python -m lsbatch` is the same as `lsbatch`."""

from lsbatch.cli import main

if __name__ == "__main__":
    main()
