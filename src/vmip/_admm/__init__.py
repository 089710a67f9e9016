"""The parts of the iteration: steps, penalties, extrapolation, safeguard and stopping test."""
