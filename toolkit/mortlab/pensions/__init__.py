"""From a scheme's own deaths and members to a valuation, and tables for other software."""
