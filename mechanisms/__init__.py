"""The built-in mechanisms. Every mechanism in a module of this package is registered.

They use nothing but the public `Problem`, as a user's plugin would.
"""

from auditor.model.region import EXISTENCE as EXISTENCE
