"""`python -m app.cli` is the `windband` command."""

from app.cli import main

main()
