"""From seeds of amino acids to the segments that are worth a gapped extension."""
