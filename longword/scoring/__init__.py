"""Score matrices, compressed alphabets and statistics."""
