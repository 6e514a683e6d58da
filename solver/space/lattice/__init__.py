"""The equation on an even grid. right_hand_side.py assembles F, and linear/ and newton/ solve its implicit steps."""
