"""Dense, banded and sparse linear algebra on raw buffers."""
