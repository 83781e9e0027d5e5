"""Terminal text, figures and the reproduction report."""
