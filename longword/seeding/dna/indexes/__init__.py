"""Indexes of DNA databases: their files, how they are built, and the seeders that read them."""
