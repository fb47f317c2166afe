"""How Python becomes machine code: the decorators, the vector types, the cache and the sort."""
