"""The action `step`, through which a running fleet takes steps."""
