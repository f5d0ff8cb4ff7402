"""`python -m linewatch`."""

from linewatch.cli import main

if __name__ == "__main__":
    main()
