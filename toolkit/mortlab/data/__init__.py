"""Deaths and exposures: the panel, and the ways to get one."""
