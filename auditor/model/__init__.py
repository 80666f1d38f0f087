"""The model: problems, profiles, scopes, the language of specs, witnesses and errors."""
