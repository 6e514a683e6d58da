"""Seeded numbers. A name is the seed, so a new case changes no other."""

import random


def short(number):
    return float(f"{number:.5g}")


class Draw(random.Random):
    def number(self, low, high):
        """Short enough to read, and too long to lie on anybody's mesh."""
        return short(self.uniform(low, high))

    def scale(self, low, high):
        """Likewise, but even in the logarithm."""
        return short(low * (high / low) ** self.random())

    def count(self, low, high):
        return round(self.scale(low, high))

    def chance(self, share):
        return self.random() < share

    def alpha(self):
        return self.choices([0.05, 1, round(self.uniform(0.06, 0.99), 2)], [1, 1.5, 8])[0]

    def s(self):
        return self.choices([0.1, round(self.uniform(0.11, 0.99), 2)], [1, 9])[0]
