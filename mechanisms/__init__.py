"""The built-in mechanisms. Every mechanism in a module of this package is registered.

They use nothing but the public `Problem`, as a user's plugin would.
"""

EXISTENCE = "u >= 2*t - 1 or (g <= 2 and u >= t)"
"""Where the paper shows that every profile over at most six goods has a stable menu."""
