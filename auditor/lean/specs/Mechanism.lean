/-- A mechanism gives each profile a menu. A spec that compares profiles is asked only of those in a set D. -/
abbrev Mechanism := Profile → Menu
