"""blastn. `searcher.find_hsps` is the algorithm."""
