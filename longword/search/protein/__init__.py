"""blastp, blastx and tblastn. `searcher.find_hsps` is the algorithm."""
