"""Figures that read in greyscale. Each function returns a `Figure`, which `style.save` writes."""
