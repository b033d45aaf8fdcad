"""One package per page: a state object, and a view that observes it."""
