"""Does every profile have a stable menu? The engines behind `auditor exists`."""
