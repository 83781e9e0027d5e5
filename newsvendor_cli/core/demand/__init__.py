"""The `Demand` protocol and a module per distribution."""
