"""The nouns: curves, zones, cases, results, and the rules that act on them."""
