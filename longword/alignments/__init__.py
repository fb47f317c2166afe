"""The records of HSPs, their edit scripts and their boxes."""
