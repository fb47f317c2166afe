"""From seeds of amino acids to alignments."""
