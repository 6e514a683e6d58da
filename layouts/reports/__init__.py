"""Figures and tables that the page and the terminal share. Nothing here imports Dash."""
