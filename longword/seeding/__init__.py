"""Finding seeds: pairs of query and subject positions whose words are alike."""
