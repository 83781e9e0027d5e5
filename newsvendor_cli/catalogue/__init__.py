"""Many items: their sales history, a plan and a backtest."""
