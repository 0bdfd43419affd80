"""Rules that several markets use."""
