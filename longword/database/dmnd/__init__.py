"""DIAMOND's `.dmnd` files, which are searched in place."""
