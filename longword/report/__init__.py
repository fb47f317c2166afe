"""What reports say of queries, subjects and HSPs. `writers` lays it out."""
