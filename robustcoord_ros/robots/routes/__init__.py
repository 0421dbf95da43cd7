"""Routes through rooms, and the order in which robots pass: docs/theory/routes.md."""
