"""Turning book/ and a build's results into the pages that Jupyter Book renders. Nothing here is public."""
