"""The web application: routes, guards and pages. It needs the `web` extra."""
