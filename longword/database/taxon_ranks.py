"""NCBI's ranks. `.dmnd` and `.lwdb` files store a rank as its place here, so new ones go at the end."""

RANKS = tuple(
    """no rank, superkingdom, cellular root, acellular root, domain, realm, kingdom, subkingdom, superphylum, phylum,
    subphylum, superclass, class, subclass, infraclass, cohort, subcohort, superorder, order, suborder, infraorder,
    parvorder, superfamily, family, subfamily, tribe, subtribe, genus, subgenus, section, subsection, series,
    species group, species subgroup, species, subspecies, varietas, forma, strain, biotype, clade, forma specialis,
    genotype, isolate, morph, pathogroup, serogroup, serotype, subvariety""".replace(",\n    ", ", ").split(", ")
)
NO_RANK = RANKS[0]
