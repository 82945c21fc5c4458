"""What the web application does, apart from HTTP: served models, uploads, and kept results."""
