"""How well a state explains counts."""
