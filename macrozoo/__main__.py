"""Run the command line as ``python -m macrozoo``."""

from macrozoo.cli import main

main()
