"""From a market to prices, cleared MW and obligations."""
