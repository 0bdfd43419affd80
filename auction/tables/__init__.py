"""Table schemas, and the step from cells as typed to checked columns."""
