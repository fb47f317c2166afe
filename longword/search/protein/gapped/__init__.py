"""The stages that align candidates: preliminary and final."""
