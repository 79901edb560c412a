"""Figures: a chart is described once and drawn by Matplotlib or by pgfplots."""
