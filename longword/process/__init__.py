"""The process: its limits, its children, and how it stops."""
