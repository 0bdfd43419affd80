"""Questions that take several runs, or an energy market, to answer."""
