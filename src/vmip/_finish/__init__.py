"""Methods that end a solve once ADMM or sweeps have come near."""
