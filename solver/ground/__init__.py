"""What everything else stands on: errors, arrays, compilation, the machine and special functions."""
