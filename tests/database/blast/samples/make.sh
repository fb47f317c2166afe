#!/bin/sh
# Makes the sample databases beside it, with BLAST+ 2.12. Files that only BLAST+ reads are then deleted.
set -e
cd "$(dirname "$0")"
dustmasker -in dna.fa -parse_seqids -outfmt maskinfo_asn1_bin -out dust.asn
convert2blastmask -in dna.fa -parse_seqids -masking_algorithm repeat -masking_options case \
    -outfmt maskinfo_asn1_bin -out case.asn
for version in 4 5; do
    proteins="makeblastdb -in proteins.fa -dbtype prot -blastdb_version $version"
    dna="makeblastdb -in dna.fa -dbtype nucl -blastdb_version $version"
    $proteins -out plain$version
    $dna -out plain$version
    $proteins -out parsed$version -parse_seqids -taxid_map taxids.txt
    $dna -out parsed$version -parse_seqids -taxid_map taxids.txt -mask_data dust.asn,case.asn
done
$proteins -out volumes -max_file_sz 700B
$dna -out volumes -max_file_sz 500B
printf '>gi|11|ref|WP_000000011.1| first\001gi|12|gb|AAA00012.1| second\nMKVLAAGIVGLLLAQWERTY\n>alone\nMSTNPKPQRK\n' |
    makeblastdb -dbtype prot -out merged -title merged -parse_seqids -taxid_map merged-taxids.txt
printf 'P12345\n1ABC_B\n' > ids.txt
blastdb_aliastool -seqid_file_in ids.txt -seqid_file_out ids.bsl
echo 129295 | blastdb_aliastool -gi_file_in - -gi_file_out gis.gil
rm -f ./*.asn ids.txt ./*.[pn]db ./*.[pn]o[gst] ./*.[pn]t[fo] ./*.[pn][ns][di] ./*.nac
