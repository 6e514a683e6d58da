"""What the jobs of several views use."""
