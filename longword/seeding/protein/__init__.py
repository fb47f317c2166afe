"""Seeds of amino acids: words whose score reaches a threshold, and two ways to find them."""
