"""A small taxonomy, in both of NCBI's forms."""

import struct

NODES = [  # taxid, parent, rank, names
    (1, 1, "no rank", {"scientific name": "root"}),
    (2, 1, "domain", {"scientific name": "Bacteria", "blast name": "bacteria"}),
    (511145, 562, "strain", {"scientific name": "Escherichia coli K-12"}),
    (562, 2, "species", {"scientific name": "Escherichia coli", "common name": "E. coli", "synonym": "B. coli"}),
    (2759, 1, "superkingdom", {"scientific name": "Eukaryota", "blast name": "eukaryotes"}),
    (40674, 2759, "class", {"scientific name": "Mammalia", "blast name": "mammals"}),
    (9606, 40674, "species", {"common name": "man", "scientific name": "Homo sapiens", "genbank common name": "human"}),
    (9986, 40674, "species", {"scientific name": "Oryctolagus cuniculus"}),
]
MERGED = [(10090, 9986)]


def write_taxdump(folder):
    tables = {
        "nodes": [(taxid, parent, rank, "") for taxid, parent, rank, _ in NODES],
        "names": [(taxid, name, "", kind) for taxid, _, _, names in NODES for kind, name in names.items()],
        "merged": MERGED,
    }
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        (folder / f"{name}.dmp").write_text("".join("\t|\t".join(map(str, row)) + "\t|\n" for row in rows))
    return folder


def write_taxdb(folder):
    first, second = b"Escherichia coli\tE. coli\tenterobacteria\tBacteria", b"Homo sapiens\thuman\tprimates\tEukaryota"
    (folder / "taxdb.bti").write_bytes(struct.pack(">10I", 0x8739, 2, 0, 0, 0, 0, 562, 0, 9606, len(first)))
    (folder / "taxdb.btd").write_bytes(first + second)
