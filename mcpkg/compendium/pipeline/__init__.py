"""Running notebooks and building the book. Reached through the `mcpkg` command; nothing here is public."""
