"""The engines that audit a mechanism. They return results, and never print."""
