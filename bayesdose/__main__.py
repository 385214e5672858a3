"""`python -m bayesdose`."""

from bayesdose.cli._main import main

if __name__ == "__main__":
    main()
