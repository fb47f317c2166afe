"""The writers of the formats, which `render` chooses among."""
