"""What cut families and other plug-ins are written with, and the separator that runs them."""
