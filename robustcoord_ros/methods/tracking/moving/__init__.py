"""What a certificate says of goals that move: docs/theory/tracking.md, Theorem 5."""
