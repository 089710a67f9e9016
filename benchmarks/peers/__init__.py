"""Time vmip and its peers to one accuracy, which the benchmark checks itself."""
