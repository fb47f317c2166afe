"""The files of profiles and alignments."""
