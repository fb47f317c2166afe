from eval.pipelines import agreement, cells, groups, products


def gff(*genes):
    rows = [f"genome\tProdigal\tCDS\t{start}\t900\t.\t+\t0\tID=x;product={product}\n" for start, product in genes]
    return "".join(
        [
            "##gff-version 3\n",
            "genome\tminced\trepeat_region\t1\t9\t.\t.\t.\tnote=CRISPR\n",
            *rows,
            "##FASTA\n>g\nACGT\n",
        ]
    )


def test_a_gene_with_another_product_or_in_one_annotation_disagrees():
    reference = products(gff((1, "kinase"), (4, "hypothetical protein"), (7, "ligase"), (10, "lyase")))
    found = products(gff((1, "kinase"), (4, "hypothetical protein"), (7, "porin"), (13, "lyase")))
    assert agreement(found, reference) == {"answers": 5, "same": 2}


def test_each_cell_of_a_table_is_an_answer():
    reference, found = (cells(f"strain\tST\twzi\na\tST38\t50\nb\t{kind}\t1\n") for kind in ("ST23", "ST24"))
    assert agreement(found, reference) == {"answers": 4, "same": 3}


def test_a_gene_agrees_if_its_whole_group_does_in_any_order():
    reference = groups("# Species\n2\t3\t1\ta,b\tc\n1\t2\t1\t*\td,e\n")
    found = groups("# Species\n1\t1\t1\t*\td\n2\t3\t0.5\tb,a\tc\n")
    assert agreement(found, reference) == {"answers": 5, "same": 3}
