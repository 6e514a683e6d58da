"""All the mathematics. Nothing here imports Dash or Plotly."""
