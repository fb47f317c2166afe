"""Titles in the forms that gene callers write, and genes' names. The expected values are model-labelled."""

import pytest

from longword.annotation.informative import gene_symbol, is_informative, says_anything
from longword.annotation.titles import Name, names_of
from longword.database.deflines import parse_defline, plain_defline

PRODIGAL = "# 59687 # 59998 # -1 # ID=1_55;partial=01;start_type=ATG;rbs_motif=GGAG/GAGG;rbs_spacer=5-10bp;gc_cont=0.5"
# A description may stand before or after each of these.
MARKS = {
    "Prodigal": f"c_55 {PRODIGAL}",
    "Prodigal, cut short": "c_1 # 2 # 337 # 1",
    "TransDecoder": "t1.p1 GENE.t1~~t1.p1  ORF type:5prime_partial (+),score=23.30 len:152 t1:3-461(+)",
    "TransDecoder with hits": "t.p1 t~~t.p1  ORF type:complete len:9 (-),score=9,Catalase|PF00199.22|1e-9 t:3-461(-)",
    "TransDecoder.LongOrfs": "t.p1 type:internal len:100 gc:universal TRINITY_DN1_c0_g1_i1:1-297(+)",
    "early TransDecoder": "m.1 g.1  ORF g.1 m.1 type:complete len:138 (+) comp0_c0_seq1:102-515(+)",
    "GeneMarkS-T": "PB.2.1\tgene_4|GeneMark.hmm|264_aa|+|888|1682",
    "GENSCAN": "x chr1|GENSCAN_predicted_peptide_1|421_aa",
    "FGENESH": "FGENESH:   1   3 exon (s)   1000  -   2000   300 aa, chain +",
    "MAKER": "maker-c-snap-gene-1.9-mRNA-1 protein AED:0.29 eAED:0.29 QI:27|1|1|1|-1|1|2|39|510",
    "MAKER's transcripts": "x-RA transcript offset:0 AED:0.44 eAED:0.45 QI:0|0|0|1|0.5|0.66|3|0|334",
    "getorf": "c_54 [4174 - 3515] (REVERSE SENSE)",
    "sixpack": "c_1_ORF1  Translation of c in frame 1, ORF 1, threshold 200, 4aa",
    "orfipy": "c_ORF.48 [3514-4162](-) type:complete length:648 frame:-3 start:ATG stop:TAA",
    "MetaEuk": "x UniRef50_P21179|contig1|+|508|1.2e-145|2|100|1000|100[100]:400[400]:300[300]",
    "FragGeneScan": "x contig_1_300_+",
    "Trinity": "TRINITY_DN1_c0_g1_i1 len=247 path=[31015:0-148 23018:149-246] [-1, 31015, 23018, -2]",
    "MEGAHIT": "k141_1 flag=1 multi=3.0000 len=300",
    "gffread": "g1.t1 gene=g1 CDS=1-312 loc:c|59687-59998|- exons:59687-59998 segs:1-312",
    "gffread -F": "1_1 loc:NC_000913.3(+)3-98 segs:1-96 partial=10;start_type=Edge;conf=81.26",
    "AGAT": "g1.t1 gene=nbis-gene-1 seq_id=chr1 type=cds",
    "PHANOTATE": "c_CDS_[191..736] [note=score:-1.2E+02]",
    "NCBI's CDSs": "lcl|c_prot_1 [locus_tag=b0001] [db_xref=GeneID:1] [location=complement(join(1..9,20..99))]",
    "a location": "x complement(join(<1..90,200..>400))",
    "a range": "x scaffold_12:100-400(-)",
    "named fields": "x start=1 end=300 strand=+ score=35.2",
    "spaced fields": "x frame: -2, score: 35.2",
    "PDB": "101m_A mol:protein length:154",
}
ALONE = {
    "MetaGeneMark": "gene_2|GeneMark.hmm|57_aa|+|1|171\t>NC_000913.3 Escherichia coli K-12",
    "GeneMarkS-2": "1 mycontig 337 2799 + gene_type=native partial=00",
    "Glimmer": "orf00001  337 2799  len=2460",
    "Glimmer's multi-extract": "orf00001  mycontig  337 2799  len=2460",
    "AUGUSTUS": "g1.t1 g1",
    "funannotate": "FUN_000001-T1 FUN_000001",
    "EVidenceModeler": "evm.model.c.1 evm.TU.c.1 EVM%20prediction%20c.1 c:100-400(+)",
    "getorf of a genome": "c_1 [292 - 2796] Escherichia coli str. K-12 substr. MG1655, complete genome",
    "getorf of a species": "c_1 [292 - 2796] (REVERSE SENSE) Bacillus subtilis 168",
    "getorf of a phage": "c_1 [292 - 2796] Enterobacteria phage lambda",
    "getorf of a contig": "k141_1_1 [292 - 2796] flag=1 multi=3.0000 len=3000",
    "esl-translate": "orf1 source=c coords=1..300 length=100 frame=1 desc=Homo sapiens chromosome 1",
    "ORFfinder": "lcl|ORF1_BX548174.1:2043:4382 unnamed protein product, partial",
    "Ensembl": "E1 pep chromosome:GRCh38:1:1:900:1 gene:ENSG01 transcript:ENST01 gene_biotype:protein_coding",
    "Ensembl's cDNA": "E1 cdna scaffold:v1:s1:1:900:-1 gene:b0002 gene_biotype:protein_coding",
    "Ensembl's ab initio": "G1 pep:genscan chromosome:GRCh38:1:1:900:1 transcript:G1 transcript_biotype:protein_coding",
    "Phytozome": "x.1.p pacid=37 transcript=x.1 locus=x ID=x.1.v3.1 annot-version=v3.1",
    "words": "x ORF 3, frame +2, 5' partial, reverse strand, 100-400",
    "a program": "x predicted by AUGUSTUS v3.5",
    "an accession": "1 NC_000913.3 + 337 2799 native",
    "a length": "x complete ORF, 120 amino acids",
    "a contig": "x contig_12 337 2799 -",
}


def name(title, read=plain_defline):
    (only,) = names_of([read(title)])
    return only._replace(id="")


@pytest.mark.parametrize("read", [plain_defline, parse_defline])
@pytest.mark.parametrize("title", (MARKS | ALONE).values(), ids=MARKS | ALONE)
def test_it_is_no_description(title, read):
    assert name(title, read) == Name()


@pytest.mark.parametrize("description", ["catalase HPII", "p53", "scaffold protein", "hypothetical protein"])
@pytest.mark.parametrize("title", MARKS.values(), ids=MARKS)
def test_a_description_beside_it_is_kept(title, description):
    identifier, marks = title.split(None, 1)
    assert name(f"{title} {description}").description == description
    if not marks.startswith(("g.1", "protein ")):  # these could be the end of the name
        assert name(f"{identifier} {description} {marks}").description == description


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        (f"catalase [Bos taurus] {PRODIGAL}", ("catalase", "", "", "Bos taurus")),
        (f"{PRODIGAL} Catalase OS=Bos taurus GN=CAT", ("Catalase", "CAT", "", "Bos taurus")),
        (f"{PRODIGAL};product=catalase HPII;gene=katE", ("catalase HPII", "katE")),
        (
            'protein Name:"Similar to CAT: Catalase (Bos taurus OX=9913)" AED:0.01 eAED:0.01 QI:0|1',
            ("Similar to CAT: Catalase",),
        ),
        ('protein Name:"Similar to CG12 (Bacillus subtilis (strain 168))" AED:0.1', ("Similar to CG12",)),
        ('"Protein of unknown function" AED:0.27 eAED:0.27 QI:0|0', ("Protein of unknown function",)),
        ("gene=katE CDS=1-96 Name=NP_416246.1;product=catalase%2C HPII;locus_tag=b1732", ("catalase, HPII", "katE")),
        ('wormpep=CE1 gene=WBGene00000830 status=Confirmed product="Catalase 1"', ("Catalase 1",)),
        ("| gene=PF3D7_0100100 | gene_product=catalase | location=c:29510-37126(+) | length=216", ("catalase",)),
        ("gene=g1 Name=ORF type:complete len:100", ("",)),
        ("[gene=katE] [locus_tag=b1732] catalase", ("catalase", "katE")),
        ("[protein=dismutase [Cu-Zn]] [gene=ab1] [locus_tag=ab1]", ("dismutase [Cu-Zn]",)),
        ("pep chromosome:v2:c:337:2799:1 gene:b0002 transcript:A1 description:aspartokinase", ("aspartokinase",)),
        ("Catalase OS=Escherichia coli GN=b1732 PE=1", ("Catalase", "", "", "Escherichia coli")),
        ("~~~Rv1908c~~~catalase", ("catalase",)),
    ],
)
def test_mixed_titles(text, fields):
    assert name(f"id {text}") == Name("", *fields)


def test_names_that_look_like_marks_stay_whole():
    names = """NADH:ubiquinone oxidoreductase|coenzyme F420-0:L-glutamate ligase|G8P=major coat protein|14-3-3 protein
        |Complement 3|Gene 5 protein|predicted protein|Genome polyprotein|SCAF4|alpha 2-6 sialyltransferase|Tag
        |chromosome partitioning protein|type I restriction enzyme|tRNA (guanine-N(7)-)-methyltransferase|CD4
        |Na+/H+ antiporter|(+)-neomenthol dehydrogenase|stearoyl (18:0) desaturase|catalase EC:1.11.1.6|ORF1ab"""
    texts = [text.strip() for text in names.split("|")]
    assert [name(f"CD4.1 {text}").description for text in texts] == texts


TAGS = r"""b0001 JW0001 Rv0268c BSU00010 sll1234 PA4673.9 ECs0975 MG287 RP025 MPN_010 aq_778 BDU_33 SAOUHSC_00001
    At1g04390 Os01g0131800 LOC_Os03g23030 BnaA01g03890D v1g8100 LOC410337 CG7931 Dana\GF10775 WBGene00097022 F12F6.7
    Y51H4A.7 ZK637.1 CELE_R11A8.7 YAL001C YBR111W-A SPAC1A6.03c orf19.12 PF3D7_0100100 Tb927.1.100 HHV3gp04 orf197
    ENSG00000121691 si:ch211-79k12.1 zgc:171711 2410004P03Rik g12 gene12 MSTRG.7 Dbus_chrXg28 CPXV215"""
SYMBOLS = r"""katE spoIIIE rpoB' aac(6')-Ib-cr tet(M) argS_2 Tret1_16 cas1-1 TP53 ZNF804A CCDC142 S100A12 CYP709B1
    KIAA0319 LINC00310 C9orf72 C1orf141 c11orf54 Olfr1507 Tas2r110 MT-CO1 HLA-DPB1 let-502 hsp-16.2 sir-2.1 Dsim\pan w
    Su(var)205 Acp70A NAC019 NRT1.1 EMB2279 ycf1 YAP1 NUP133 ORF1ab ORF8 gp120 UL148 B646L P1192R nrdC.6 23 G6PD H3.3
    SCAF11"""


def test_a_locus_tag_is_no_gene():
    assert [tag for tag in TAGS.split() if gene_symbol(tag)] == []
    assert [gene for gene in SYMBOLS.split() if gene_symbol(gene) != gene] == []
    assert [gene_symbol(text) for text in ("PARPA_04428.1 scaffold 13", "katE b1732", "")] == ["", "katE", ""]


@pytest.mark.parametrize(
    ("descriptions", "expected"),
    [
        ("outer membrane protein|DUF12 family protein|V protein|ORF3a protein|hypothetical protein, RecA-like", True),
        (
            "|hypothetical protein b0001|unnamed protein product|AGAP001157-PA|Zgc:73155|YPL108Wp|NA|novel protein",
            False,
        ),
        ("MCG1234, isoform CRA_a|TSA: Tityus bahiensis T2 mRNA sequence|Escherichia coli, complete genome", False),
    ],
)
def test_an_uninformative_description_may_still_say_something(descriptions, expected):
    for text in descriptions.split("|"):
        assert (text, is_informative(text), says_anything(text)) == (text, False, expected)
