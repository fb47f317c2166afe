"""The search of DNA against DNA, as in blastn. `searcher.find_hsps` is the algorithm."""
