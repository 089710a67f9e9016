"""What surrounds the iteration: its state, its stopping test and its controls."""
