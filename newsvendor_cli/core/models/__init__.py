"""Evidence to `Demand`: a module per model."""
