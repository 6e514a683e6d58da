"""Implicit steps of F = D·L_h U + f, each of which is a linear system δ − a·L_h δ = b."""
