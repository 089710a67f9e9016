"""X with its column means taken off."""
