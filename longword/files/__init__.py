"""Files that appear whole, are noticed when they change, and belong to one run."""
