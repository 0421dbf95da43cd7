"""One agent's part in a mission: docs/theory/missions.md."""
