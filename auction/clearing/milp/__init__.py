"""The parts of sealed-bid clearing that need a solver: blocks, and constraints beyond zones."""
