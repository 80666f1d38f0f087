"""The parts of the engine that audits a mechanism on one real profile."""
