"""The Gibbard–Satterthwaite reduction: a mechanism at n = u = 2t - 1 is a voting rule."""
