"""The plugin registry and the built-in mechanisms. Internal: import from `auditor`."""
