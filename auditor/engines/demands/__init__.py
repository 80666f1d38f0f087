"""The demands of one large profile, computed quickly."""
