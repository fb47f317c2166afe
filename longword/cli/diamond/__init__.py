"""The launcher `diamond`, which translates DIAMOND's command lines. docs/diamond.md describes it."""
