"""Services that follow their moving devices from server to server."""
