"""The ready-made problems. Each states its f, g, A and B, or its loss and penalty."""
