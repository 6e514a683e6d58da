"""What the views make of a result: pictures, exports, remedies, orders, regularity, walkers and the paper."""
