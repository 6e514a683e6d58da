"""Seeded numbers. A name is the seed, so a new case changes no other."""

import random


class Draw(random.Random):
    def number(self, low, high):
        """Short enough to read, and too long to lie on anybody's mesh."""
        return float(f"{self.uniform(low, high):.5g}")

    def alpha(self):
        return self.choices([0.05, 1, round(self.uniform(0.06, 0.99), 2)], [1, 1.5, 8])[0]

    def s(self):
        return self.choices([0.1, round(self.uniform(0.11, 0.99), 2)], [1, 9])[0]
