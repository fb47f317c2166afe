"""What the stages are given: views of the sequences, parameters, cutoffs and profiles."""
