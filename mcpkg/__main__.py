"""`python -m mcpkg` is the `mcpkg` command."""

from mcpkg.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
