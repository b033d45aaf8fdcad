"""The web server: Voilà, closed to all but the application and its course."""
