"""The one loop under `backtest`, `replay` and `replicate`: see, order, sell, and keep accounts."""
