"""The gapped stages where one side is DNA."""
