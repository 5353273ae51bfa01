"""`python -m mortlab` is the command `mortlab`."""

from mortlab.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
