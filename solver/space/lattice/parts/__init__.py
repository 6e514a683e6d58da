"""The parts from which right_hand_side.py assembles F."""
