"""What a launcher says and assumes, where a direct command does not."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from longword.kernels import target
from longword.kernels.compilation import cache
from longword.kernels.compilation.signatures import signatures
from longword.sequences.programs import PROGRAMS
from tests.blast_oracle import HAS_BLAST

PROTEIN, DNA = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQAPILSRVGDGTQ", "ACGTTGCATGCCGATAGCTAGCTTAGGCATCGATCGGATCCATGCAAGT"
FILES = {
    "p": f">p\n{PROTEIN}\n",
    "n": f">n\n{DNA}\n",
    "peptide": ">short\nMKTAYIAK\n",
    "primer": f">short\n{DNA[:20]}\n",
    "twins": f">p\n{PROTEIN}\n>p\n{PROTEIN}\n",
    "unknown": f">p\n{PROTEIN}\n>x\n{'X' * 40}\n",
    "gapped": f">p\n{PROTEIN[:9]}--{PROTEIN[9:]}\n",
    "blank": f">e\n>p\n{PROTEIN}\n",
    "empty": "",
}
WARNED = [
    "blastp -query peptide -subject p",
    "blastn -query primer -subject n",
    "blastp -query twins -subject twins",
    "blastp -query p -subject unknown",
    "blastp -query n -subject p",
    "blastp -query p -subject p -threshold 11",
    "blastx -query n -subject p -comp_based_stats 2u",
    "blastp -query gapped -subject p",
    "blastp -query blank -subject p",
    "blastp -query empty -subject p",
    "blastp -query p -subject p -num_descriptions 5",
    "blastp -query p -subject p -sorthits 1",
]
UNCACHED = "longword.kernels.radix._spread"  # a kernel that is quick to compile


@pytest.fixture
def launcher(longword):
    for name, text in FILES.items():
        Path(name).write_text(text)
    return lambda *arguments: longword("-launcher", *arguments)


@pytest.mark.parametrize("line", WARNED)
def test_a_launcher_warns_as_a_direct_command_does(longword, launcher, line):
    command = [*line.split(), "-outfmt", "6"]
    ours, direct = launcher(*command), longword(*command)
    assert (ours.code, ours.out) == (0, direct.out) and direct.messages
    assert ours.err.splitlines() == direct.messages


def test_a_launcher_says_that_a_copy_is_outdated(longword, launcher):
    longword("makedb", "-in", "p")
    Path("p").write_text(f">renamed\n{PROTEIN[::-1]}\n")
    assert "p.lwdb is outdated" in launcher("blastp", "-query", "p", "-db", "p").err


def test_a_launcher_compiles_in_silence(launcher, longword):
    longword("shims", "bin")
    command = ["bin/blastp", "-query", "empty", "-subject", "p", "-seg", "yes", "-outfmt", "6"]
    Path("empty").write_text(">short\nM\n")
    assert launcher("blastp", *command[1:]).code == 0
    (own := Path("cache", cache.folder_name(target.PATH))).mkdir(0o755, parents=True)
    for name, signature in signatures().items():
        entry = cache.entry_name(name, signature)
        if name != UNCACHED and (code := cache.read_entry(cache.folders(target.PATH), entry)):
            cache.write_entry(own / entry, code)
    cached, cold = set(own.iterdir()), {"LONGWORD_CACHE": "cache"}
    (warning,) = subprocess.run(command, env=os.environ | cold, capture_output=True, check=True).stderr.splitlines()
    assert b"blastp-short" in warning
    assert set(own.iterdir()) > cached


@pytest.mark.parametrize("program", PROGRAMS)
def test_help_and_version_have_the_lines_that_programs_parse(launcher, program):
    brief, full = (launcher(program, "-db", "ignored", flag) for flag in ("-h", "-help"))
    for outcome in (brief, full):
        assert (outcome.code, outcome.err) == (0, "") and outcome.out.startswith(f"USAGE\n  {program} [")
        description = re.search(r"\nDESCRIPTION\n(.+)\n", outcome.out)[1]
        assert description.endswith(" BLAST 2.17.0+") and "Longword" in outcome.out
        assert "[-mt_mode " in outcome.out and "[-lcase_masking]" in outcome.out
    assert "\n -evalue number\n   Largest E-value" in full.out and "Largest" not in brief.out
    assert launcher(program, "-db", "ignored", "-version").out.startswith(f"{program}: 2.17.0+ (Longword ")
    if HAS_BLAST:
        assert description.partition(" BLAST ")[0] + " BLAST " in subprocess.getoutput(f"{program} -h")
