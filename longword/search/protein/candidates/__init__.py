"""The stages that find the segments worth aligning: seed, filter, ungapped and bands."""
