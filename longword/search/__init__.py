"""The search pipeline: batching, stages in algorithm order, and ranking."""
