"""The checks of what a scenario needs from outside. They only listen."""
